// Memory over a long run with route changes and clients that leave.
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { changeRoutes, THREE_PLUGINS } from './scenarios.ts';
import { measure } from './support/load.ts';
import { openFiles } from './support/processes.ts';
import { portico, startBackend, upstreamOf } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';

const CUT_SHORT = [
  'GET /large HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\n\r\n',
  'POST / HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\nContent-Length: 100000\r\n\r\npart',
  'POST / HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\nTransfer-Encoding: chunked\r\n\r\n9\r\npart',
  'POST / HTTP/1.1\r\nHost: bench.test\r\napikey: key\r\nContent-Length: 1000\r\n\r\npart',
  'GET / HTTP/1.1\r\nHost: be',
];
/** In milliseconds. Some clients leave before their request has started, and some after. */
const STAYS = [2, 2, 30];
/** For each of HTTP/1.1 and HTTP/2. A fixed rate makes the minutes comparable on a machine whose speed drifts. */
const STEADY = { headers: { apikey: 'key' }, rate: 256 };

function leaveHttp1(port: number, bytes: string, stay: number): void {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.write(bytes, () => setTimeout(() => socket.resetAndDestroy(), stay));
}

function leaveHttp2(port: number | undefined, stay: number): void {
  const session = connectHttp2(`https://127.0.0.1:${port}`, { rejectUnauthorized: false }).on('error', () => {});
  session.request({ ':path': '/large', apikey: 'key' }).on('error', () => {});
  const call = { ':method': 'POST', ':path': '/rpc', 'content-type': 'application/grpc' };
  session
    .request(call)
    .on('error', () => {})
    .write(Buffer.alloc(5));
  const upload = session.request({ ':method': 'POST', 'content-length': 1000, apikey: 'key' }).on('error', () => {});
  upload.write('part', () => setTimeout(() => session.destroy(), stay));
}

export async function soak(minutes: number): Promise<void> {
  const backend = await startBackend();
  const document = {
    upstreams: [{ id: 'app', ...upstreamOf(backend.port) }],
    routes: [
      { id: 'all', uri: '/*', upstream_id: 'app', plugins: THREE_PLUGINS },
      { id: 'rpc', uri: '/rpc', upstream: { scheme: 'grpc', ...upstreamOf(backend.grpcPort) } },
    ],
    consumers: [{ username: 'only', plugins: { 'key-auth': { key: 'key' } } }],
  };
  const proxy = await portico([document], { flags: ['--access-log', 'json'] });
  const stopChanges = changeRoutes(proxy);
  let aborted = 0;
  const aborts = setInterval(() => {
    const stay = STAYS[++aborted % STAYS.length] ?? 0;
    if (aborted % 11 === 0) leaveHttp2(proxy.tlsPort, stay);
    else leaveHttp1(proxy.port, CUT_SHORT[aborted % CUT_SHORT.length] ?? '', stay);
  }, 10);
  const rows: string[][] = [];
  for (let minute = 1; minute <= minutes; minute++) {
    const [http1, http2] = await Promise.all([
      measure(proxy, STEADY, 60),
      measure(proxy, { ...STEADY, tls: true, http2: true }, 60),
    ]);
    const [rate, errors] = [http1.rate + http2.rate, http1.errors + http2.errors];
    rows.push([minute, rate, http2.memory, openFiles(proxy.process), errors, aborted].map((value) => figure(value)));
  }
  clearInterval(aborts);
  stopChanges();
  printTable('Soak', ['Minute', 'Requests/s', 'MB', 'Open files', 'Errors', 'Clients that left'], rows);
}
