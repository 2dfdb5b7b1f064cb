import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startServer, upstreamOf } from '../../support/backend.ts';
import { startEngine } from '../../support/engine.ts';
import { routed } from './support.ts';

/** Sixteen clients that send GETs and PUTs until `isDone`. Returns how often each status came. */
async function load(send, isDone: (sent: number) => boolean) {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const statuses = {};
  let sent = 0;
  const client = async (_, at) => {
    while (!isDone(sent++) && sent < 100_000) {
      const { status } = await send(at % 2 ? { agent } : { agent, method: 'PUT', body: 'x'.repeat(2000) });
      statuses[status] = (statuses[status] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: 16 }, client));
  return statuses;
}

// Each reply is one write, so none is left half sent.
const DOOMED = `
  let served = 0;
  const server = require('node:' + process.argv[1]).createServer((request, response) => {
    if (++served === 40) process.kill(process.pid, 'SIGKILL');
    request.resume().on('end', () => setTimeout(() => response.end(), 3));
  }).listen(0, '127.0.0.1', () => console.log(server.address().port));`;

test.each([
  ['http', 'http'],
  ['h2c', 'http2'],
])('killing one of three %s backends under load fails no idempotent request', async (scheme, module) => {
  const start = async (script: string) => {
    const child = spawn(process.execPath, ['-e', script, module], { stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    return { child, port: Number(await once(child.stdout, 'data')) };
  };
  const sound = DOOMED.replace('=== 40', '< 0');
  // Over HTTP/2, a reply with no body is one frame.
  const whole = (script) =>
    scheme === 'h2c' ? script.replace('response.end()', 'response.writeHead(204).end()') : script;
  const backends = await Promise.all([sound, DOOMED, sound].map((script) => start(whole(script))));
  const { send, log } = await startEngine(routed({ ...upstreamOf(...backends.map(({ port }) => port)), scheme }));
  const statuses = await load(send, (sent) => sent > 200 && backends[1].child.signalCode === 'SIGKILL');
  expect(Object.keys(statuses)).toEqual([scheme === 'h2c' ? '204' : '200']);
  expect(log.lines.filter(({ retried }) => retried).length).toBeGreaterThan(0);
});

test('a backend that closes idle connections every 50 ms causes no 502', async () => {
  const idle = new Set();
  const backend = await startServer((request, response) => {
    const { socket } = request;
    idle.delete(socket);
    request.resume().on('end', () => response.end('ok', () => idle.add(socket)));
  });
  let closed = 0;
  const closer = setInterval(() => {
    closed += idle.size;
    for (const socket of idle) socket.destroy();
    idle.clear();
  }, 50);
  onTestFinished(() => clearInterval(closer));
  const { send } = await startEngine(routed(backend.upstream));
  expect(Object.keys(await load(send, () => closed > 40))).toEqual(['200']);
});

test('retry_timeout stops further tries', async () => {
  let tries = 0;
  const silent = await Promise.all([0, 1, 2].map(() => startServer(() => {})));
  const upstream = { ...upstreamOf(...silent.map(({ port }) => port)), timeout: { connect: 9, send: 9, read: 0.1 } };
  const { engine, send, log } = await startEngine(routed(upstream));
  const triesOfOne = async () => {
    expect((await send()).status).toBe(504);
    const before = tries;
    tries = log.lines.filter(({ message }) => message === 'a backend failed').length;
    return tries - before;
  };
  expect(await triesOfOne()).toBe(3);
  engine.apply(routed({ ...upstream, retry_timeout: 0.05 }));
  expect(await triesOfOne()).toBe(1);
});
