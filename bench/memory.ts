// What large bodies and idle connections add to the resident memory.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { measure } from './support/load.ts';
import { freePort, residentMegabytes, stop } from './support/processes.ts';
import { portico, type RunningProxy, startBackend, upstreamOf } from './support/proxies.ts';
import { figure, printTable } from './support/report.ts';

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

async function transfer(port: number, method: 'GET' | 'POST'): Promise<void> {
  const sent = request({
    host: '127.0.0.1',
    port,
    method,
    path: '/bulk',
    headers: method === 'POST' ? { 'content-length': GIBIBYTE } : {},
  });
  const [[reply]] = await Promise.all([
    once(sent, 'response'),
    method === 'POST' ? pipeline(gibibyte(), sent) : sent.end(),
  ]);
  if (reply.statusCode !== 200) throw new Error(`the transfer got ${reply.statusCode}`);
  await (method === 'GET' ? readSlowly(reply) : reply.toArray());
}

async function holdIdle(port: number): Promise<void> {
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
async function peakGrowth(proxy: RunningProxy, work: (port: number) => Promise<void>): Promise<number> {
  await measure(proxy, {}, 2);
  const before = residentMegabytes(proxy.process);
  let peak = before;
  const sampler = setInterval(() => {
    peak = Math.max(peak, residentMegabytes(proxy.process));
  }, 20);
  await work(proxy.port);
  clearInterval(sampler);
  await stop(proxy.process);
  return peak - before;
}

export async function memory(): Promise<void> {
  const bulkPort = await freePort();
  const bulk = createServer({ requestTimeout: 0 }, (incoming, reply) => {
    if (incoming.method === 'POST') void readSlowly(incoming).then(() => reply.end());
    else gibibyte().pipe(reply.writeHead(200, { 'content-length': GIBIBYTE }));
  }).listen(bulkPort, '127.0.0.1');
  const routes = [
    { id: 'bulk', uri: '/bulk', upstream: upstreamOf(bulkPort) },
    { id: 'rest', uri: '/*', upstream: upstreamOf((await startBackend()).port) },
  ];
  const growth = async (work: (port: number) => Promise<void>): Promise<number> =>
    peakGrowth(await portico([{ routes }]), work);
  const rows = [
    ['1 GiB upload to a slow backend', `${figure(await growth((port) => transfer(port, 'POST')))} MB`],
    ['1 GiB download to a slow client', `${figure(await growth((port) => transfer(port, 'GET')))} MB`],
    ['10,000 idle connections', `${figure(((await growth(holdIdle)) * 1000) / IDLE_CONNECTIONS, 1)} KB each`],
  ];
  bulk.close();
  printTable('Memory', ['Work', 'Added at the peak'], rows);
}
