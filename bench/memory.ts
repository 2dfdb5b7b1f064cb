// What large bodies and idle connections add to the resident memory.
import { once } from 'node:events';
import { createServer, type IncomingMessage, request } from 'node:http';
import { connect as connectHttp2, createServer as createHttp2Server, type Http2ServerRequest } from 'node:http2';
import { connect, type Socket } from 'node:net';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Load, measure } from './support/load.ts';
import { freePort, residentMegabytes, stop } from './support/processes.ts';
import { portico, type RunningProxy, startBackend, upstreamOf } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';

type Method = 'GET' | 'POST';
type Work = (proxy: RunningProxy) => Promise<void>;

const MEBIBYTE = 1024 * 1024;
const GIBIBYTE = 1024 * MEBIBYTE;
const IDLE_CONNECTIONS = 10_000;

const gibibyte = (): Readable => Readable.from(Array(1024).fill(Buffer.alloc(MEBIBYTE)));

/** Reads at about 100 MB/s at most, far below what the sender offers. */
async function readSlowly(stream: Readable): Promise<void> {
  let bytes = 0;
  for await (const chunk of stream) {
    if ((bytes % MEBIBYTE) + chunk.length >= MEBIBYTE) await sleep(10);
    bytes += chunk.length;
  }
  if (bytes !== GIBIBYTE) throw new Error(`${bytes} bytes arrived`);
}

async function overHttp1({ port }: RunningProxy, method: Method): Promise<void> {
  const headers = method === 'POST' ? { 'content-length': GIBIBYTE } : {};
  const sent = request({ host: '127.0.0.1', port, method, path: '/bulk', headers });
  const [[reply]] = await Promise.all([
    once(sent, 'response'),
    method === 'POST' ? pipeline(gibibyte(), sent) : sent.end(),
  ]);
  if (reply.statusCode !== 200) throw new Error(`the transfer got ${reply.statusCode}`);
  await (method === 'GET' ? readSlowly(reply) : reply.toArray());
}

async function overHttp2({ tlsPort }: RunningProxy, method: Method, path: string): Promise<void> {
  const session = connectHttp2(`https://127.0.0.1:${tlsPort}`, { rejectUnauthorized: false });
  const stream = session.request({ ':method': method, ':path': path });
  if (method === 'POST') gibibyte().pipe(stream);
  const [{ ':status': status }] = await once(stream, 'response');
  if (status !== 200) throw new Error(`the transfer got ${status}`);
  await (method === 'GET' ? readSlowly(stream) : stream.toArray());
  session.destroy();
}

const HTTP2: Load = { tls: true, http2: true };
const TRANSFERS: [name: string, warmUp: Load, transfer: typeof overHttp1][] = [
  ['HTTP/1.1', {}, overHttp1],
  ['HTTP/2 to HTTP/1.1', HTTP2, (proxy, method) => overHttp2(proxy, method, '/bulk')],
  ['HTTP/2 on both sides', HTTP2, (proxy, method) => overHttp2(proxy, method, '/bulk-h2c')],
];

function serveBulk(incoming: IncomingMessage | Http2ServerRequest, reply: Writable): void {
  if (incoming.method === 'POST') void readSlowly(incoming).then(() => reply.end());
  else gibibyte().pipe(reply);
}

async function holdIdle({ port }: RunningProxy): Promise<void> {
  const sockets: Socket[] = [];
  while (sockets.length < IDLE_CONNECTIONS) {
    const socket = connect(port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nHost: bench.test\r\n\r\n');
    await once(socket, 'data');
    sockets.push(socket);
  }
  await sleep(1000);
  for (const socket of sockets) socket.destroy();
}

/** The most that the work adds to a new process which has served ordinary traffic for two seconds. */
async function peakGrowth(proxy: RunningProxy, warmUp: Load, work: Work): Promise<number> {
  await measure(proxy, warmUp, 2);
  const before = residentMegabytes(proxy.process);
  let peak = before;
  const sampler = setInterval(() => {
    peak = Math.max(peak, residentMegabytes(proxy.process));
  }, 20);
  await work(proxy);
  clearInterval(sampler);
  await stop(proxy.process);
  return peak - before;
}

export async function memory(): Promise<void> {
  const [http1Port, http2Port] = [await freePort(), await freePort()];
  const servers = [
    createServer({ requestTimeout: 0 }, serveBulk).listen(http1Port, '127.0.0.1'),
    createHttp2Server(serveBulk).listen(http2Port, '127.0.0.1'),
  ];
  const routes = [
    { id: 'bulk', uri: '/bulk', upstream: upstreamOf(http1Port) },
    { id: 'bulk-h2c', uri: '/bulk-h2c', upstream: { scheme: 'grpc', ...upstreamOf(http2Port) } },
    { id: 'rest', uri: '/*', upstream: upstreamOf((await startBackend()).port) },
  ];
  const growth = async (warmUp: Load, work: Work): Promise<number> =>
    peakGrowth(await portico([{ routes }]), warmUp, work);
  const rows: string[][] = [];
  for (const [name, warmUp, transfer] of TRANSFERS) {
    for (const method of ['POST', 'GET'] as const) {
      const added = await growth(warmUp, (proxy) => transfer(proxy, method));
      const direction = method === 'POST' ? 'up to a slow backend' : 'down to a slow client';
      rows.push([`1 GiB ${direction}, ${name}`, `${figure(added)} MB`]);
    }
  }
  rows.push([
    '10,000 idle connections',
    `${figure(((await growth({}, holdIdle)) * 1000) / IDLE_CONNECTIONS, 1)} KB each`,
  ]);
  for (const server of servers) server.close();
  printTable('Memory', ['Work', 'Added at the peak'], rows);
}
