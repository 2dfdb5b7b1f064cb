import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { definePlugin } from '../../src/sdk/index.ts';
import { startBackend, startServer, startTcpServer } from '../support/backend.ts';
import { connectRaw, open, sendRaw } from '../support/client.ts';
import { holdClock } from '../support/clock.ts';
import { entity, startEngine } from '../support/engine.ts';

const head = (target, ...fields) => [`${target} HTTP/1.1`, 'Host: a.test', ...fields, '', ''].join('\r\n');
const CONTINUE = 'HTTP/1.1 100 Continue\r\n\r\n';
/** More than the kernel's buffers take. */
const LARGE = Buffer.alloc(24 * 1024 * 1024, 'x');

const serve = (backend, route = {}, limits = {}) =>
  startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream, ...route })], { limits });
const answerWith = (body, limits = {}) => {
  const calls = { started: 0, logged: 0 };
  const plugin = definePlugin({
    name: 'answer',
    priority: 1,
    description: 'Answers by itself.',
    schema: { type: 'object' },
    create: () => ({
      access: (ctx) => {
        calls.started++;
        return { status: 200, body: ctx.request.path === '/small' ? 'small' : body() };
      },
      log: () => void calls.logged++,
    }),
  });
  const routes = [entity('routes', 'r', { uri: '/*', plugins: { answer: {} } })];
  return startEngine(routes, { limits, plugins: [plugin] }).then((gateway) => ({ ...gateway, calls }));
};
const askWithoutReading = (port) => {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.pause().write(head('GET /'));
};

test('a 100 that nobody asked for is skipped, also on a reused connection', async () => {
  const backend = await startServer(async (request, response) => {
    response.writeContinue();
    response.writeEarlyHints({ link: '</a>; rel=preload' });
    response.writeContinue();
    response.end(`${CONTINUE}${Buffer.concat(await request.toArray())}`);
  });
  const gateway = await serve(backend);
  for (const headers of [{}, {}, { 'transfer-encoding': 'chunked' }, { 'transfer-encoding': 'chunked' }])
    expect(await gateway.send({ method: 'POST', headers, body: 'a' })).toMatchObject({ body: `${CONTINUE}a` });
  expect(backend.sockets.size).toBeLessThanOrEqual(2);
});

test('endless interim replies give 502', async () => {
  const backend = await startTcpServer((socket) => socket.once('data', () => socket.write(CONTINUE.repeat(5000))));
  expect((await (await serve(backend)).send()).status).toBe(502);
});

test('a reset does not end a reply that has no length', async () => {
  const backend = await startTcpServer((socket) =>
    socket.once('data', () => socket.write('HTTP/1.1 200 OK\r\n\r\npart')),
  );
  const { request, response } = open((await serve(backend)).port);
  request.end();
  const reply = await response;
  await once(reply, 'readable');
  for (const socket of backend.sockets) socket.resetAndDestroy();
  await expect(reply.toArray()).rejects.toThrow();
});

test('an HTTP/1.0 client can tell that a reply was cut short', async () => {
  const backend = await startServer((_, response) => response.write('part'));
  const client = connectRaw((await serve(backend)).port);
  client.write('GET / HTTP/1.0\r\nHost: a.test\r\n\r\n');
  await expect.poll(client.text).toContain('part');
  backend.close();
  await client.closed;
  expect(client.socket.errored).toMatchObject({ code: 'ECONNRESET' });
});

test("a body that never starts is the client's timeout, not the backend's", async () => {
  const timeout = { connect: 60, send: 0.05, read: 0.05 };
  const { port } = await serve(await startBackend(), { timeout }, { clientSilence: 150 });
  const client = connectRaw(port);
  client.write(head('POST /', 'Content-Length: 2'));
  await expect.poll(client.text).toMatch(/^HTTP\/1\.1 \d+/);
  expect(client.text()).toMatch(/^HTTP\/1\.1 408/);
});

test('a large body that a plugin holds is sent under the send timeout, and whole to the next node', async () => {
  const plugin = definePlugin({
    name: 'hold',
    priority: 1,
    description: 'Sets a large body.',
    schema: { type: 'object' },
    create: () => ({ access: (ctx) => ctx.request.setBody(LARGE) }),
  });
  const deaf = await startTcpServer((socket) => socket.pause());
  const backend = await startBackend();
  const nodes = [{ ...deaf.upstream.nodes[0], priority: 1 }, ...backend.upstream.nodes];
  const upstream = { nodes, timeout: { connect: 600, send: 2, read: 600 } };
  const route = entity('routes', 'r', { uri: '/*', upstream, plugins: { hold: {} } });
  const gateway = await startEngine([route], { plugins: [plugin] });
  const pass = holdClock();
  const answer = gateway.send({ method: 'PUT' });
  await expect.poll(() => deaf.sockets.size).toBe(1);
  // Time passes for the first node only.
  await expect.poll(() => gateway.log.lines.some(({ retried }) => retried) || pass(500)).toBe(true);
  expect((await answer).status).toBe(200);
  expect([deaf.sockets.size, backend.last().body.length]).toEqual([1, LARGE.length]);
});

test('a client that reads only after its upload gets an early refusal', async () => {
  const { port } = await startEngine([]);
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.pause().write(head('POST /', `Content-Length: ${LARGE.length}`, 'Connection: close'));
  expect(await new Promise((resolve) => socket.write(LARGE, resolve))).toBeFalsy();
  expect(String(Buffer.concat(await socket.toArray()))).toMatch(/^HTTP\/1\.1 404/);
});

test('a client that does not read the end of its reply loses its connection', async () => {
  const { port, calls } = await answerWith(() => LARGE, { connections: 1, clientSilence: 100, keepAliveTime: 100 });
  askWithoutReading(port);
  await expect.poll(() => calls.started).toBe(1);
  await expect.poll(() => sendRaw(port, head('GET /small', 'Connection: close'))).toContain('small');
});

test('an HTTP/2 client that opens no window loses its stream', async () => {
  const { port } = await answerWith(() => 'text', { clientSilence: 100 });
  const session = connectHttp2(`http://127.0.0.1:${port}`, { settings: { initialWindowSize: 0 } });
  onTestFinished(() => session.destroy());
  const stream = session.request().on('error', () => {});
  // Node 24 reports the GOAWAY that follows the reset as a cancellation.
  await expect.poll(() => stream.rstCode).toBeOneOf([constants.NGHTTP2_INTERNAL_ERROR, constants.NGHTTP2_CANCEL]);
});

test("a client that does not read a plugin's stream is cut", async () => {
  const piece = LARGE.subarray(0, 65_536);
  const endless: Readable = new Readable({ read: () => void endless.push(piece) });
  const { port, calls } = await answerWith(() => endless, { clientSilence: 100 });
  askWithoutReading(port);
  await expect.poll(() => [calls.logged, endless.destroyed]).toEqual([1, true]);
});

test("a plugin's stream that is destroyed cuts the reply, and one that ends does not", async () => {
  const broken: Readable = new Readable({ read: () => void broken.destroy() });
  const bodies = [broken, Readable.from([LARGE.subarray(0, 1_000_000), 'end'])];
  const gateway = await answerWith(() => bodies.shift());
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  await expect(gateway.send({ agent })).rejects.toThrow();
  expect((await gateway.send({ agent })).bytes.length).toBe(1_000_003);
});

test.each(['TCP', 'TLS'])('over %s, a plain request, a chunked one and a tunnel keep every byte', async (kind) => {
  const backend = await startBackend({ body: 'done' });
  backend.server.on('upgrade', (_, socket) => {
    socket.write('HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n');
    socket.pipe(socket);
  });
  const { port, httpsPort } = await serve(backend, { enable_websocket: true });
  const host = '127.0.0.1';
  const socket =
    kind === 'TLS' ? connectTls({ host, port: httpsPort, rejectUnauthorized: false }) : connect(port, host);
  onTestFinished(() => void socket.destroy());
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk;
  });
  const counted = Array.from({ length: 100_000 }, (_, at) => at).join();
  socket.write(head('GET /'));
  await expect.poll(() => text).toContain('done');
  const chunked = `${counted.length.toString(16)}\r\n${counted}\r\n0\r\n\r\n`;
  socket.write(head('GET /') + head('POST /', 'Transfer-Encoding: chunked') + chunked);
  await expect.poll(() => text.split('done').length).toBe(4);
  expect(backend.last().body === counted).toBe(true);
  socket.write(head('GET /', 'Connection: upgrade', 'Upgrade: websocket') + counted);
  await expect.poll(() => text.endsWith(`\r\n\r\n${counted}`)).toBe(true);
});
