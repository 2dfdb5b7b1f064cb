// Memory over a long run with route changes and clients that leave.
import { connect } from 'node:net';
import { changeRoutes } from './scenarios.ts';
import { measure } from './support/load.ts';
import { portico, startBackend, upstreamOf } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';

const CUT_SHORT = [
  'GET /large HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\n\r\n',
  'POST / HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\nContent-Length: 100000\r\n\r\npart',
  'POST / HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\nTransfer-Encoding: chunked\r\n\r\n9\r\npart',
  'GET / HTTP/1.1\r\nHost: be',
];

export async function soak(minutes: number): Promise<void> {
  const plugins = { 'key-auth': {}, 'limit-count': { count: 2_000_000_000, time_window: 3600 } };
  const document = {
    upstreams: [{ id: 'app', ...upstreamOf((await startBackend()).port) }],
    routes: [{ id: 'all', uri: '/*', upstream_id: 'app', plugins }],
    consumers: [{ username: 'only', plugins: { 'key-auth': { key: 'key' } } }],
  };
  const proxy = await portico([document], { flags: ['--access-log', 'json'] });
  const stopChanges = changeRoutes(proxy);
  let aborted = 0;
  const aborts = setInterval(() => {
    const socket = connect(proxy.port, '127.0.0.1').on('error', () => {});
    socket.write(CUT_SHORT[aborted++ % CUT_SHORT.length] ?? '', () => setTimeout(() => socket.resetAndDestroy(), 2));
  }, 10);
  const rows: string[][] = [];
  for (let minute = 1; minute <= minutes; minute++) {
    const { rate, memory, errors } = await measure(proxy, { headers: { apikey: 'key' } }, 60);
    rows.push([minute, rate, memory, errors, aborted].map((value) => figure(value)));
  }
  clearInterval(aborts);
  stopChanges();
  printTable('Soak', ['Minute', 'Requests/s', 'MB', 'Errors', 'Clients that left'], rows);
}
