import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { expect, it, onTestFinished } from 'vitest';
import { callService, HeaderList } from '../../src/sdk/index.ts';
import { startTcpServer } from '../support/backend.ts';
import { CERTIFICATE, KEY } from './certificate.ts';

async function serve(handler, secure = false) {
  const server = secure ? createTlsServer({ cert: CERTIFICATE, key: KEY }, handler) : createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `${secure ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
}

it('sends a request with its own Host and no hop-by-hop headers, and follows no redirect', async () => {
  const url = await serve(async (request, response) => {
    const body = (await request.toArray()).join('');
    response.writeHead(302, { location: '/next', 'set-cookie': ['a=1', 'b=2'], 'x-name': request.headers['x-name'] });
    response.end(Buffer.from(JSON.stringify({ url: request.url, headers: request.headers, body })));
  });
  const headers = HeaderList.fromRaw([
    'Host',
    'auth.test',
    'Connection',
    'x-hop',
    'X-Hop',
    '1',
    'Content-Length',
    '99',
  ]);
  headers.set('Expect', '100-continue');
  headers.set('HTTP2-Settings', 'AAMAAABk');
  headers.set('X-Name', 'Zoë 字');
  const reply = await callService({ url: `${url}/p?q=1`, method: 'POST', headers, body: 'hi' });
  const seen = JSON.parse(reply.body.toString());
  expect(seen).toMatchObject({ url: '/p?q=1', body: 'hi', headers: { host: 'auth.test', 'content-length': '2' } });
  expect(Object.keys(seen.headers).sort()).toEqual(['connection', 'content-length', 'host', 'x-name']);
  expect(reply.status).toBe(302);
  expect(reply.headers.toObject()).toMatchObject({ 'set-cookie': ['a=1', 'b=2'], 'x-name': 'Zoë 字' });
  expect(reply.headers.has('transfer-encoding')).toBe(false);
  expect(headers.has('x-hop')).toBe(true);
});

it("sends a URL's credentials as Basic", async () => {
  const url = await serve((request, response) => response.end(request.headers.authorization));
  const { body } = await callService({ url: url.replace('//', '//ann:p%40%@') });
  expect(body.toString()).toBe(`Basic ${btoa('ann:p@%')}`);
  expect((await callService({ url: url.replace('//', '//:key@') })).body.toString()).toBe(`Basic ${btoa(':key')}`);
});

it('reuses connections unless told not to', async () => {
  const url = await serve((request, response) => response.end(`${request.socket.remotePort}`));
  const port = async (keepAlive) => (await callService({ url, keepAlive })).body.toString();
  expect(await port({ connections: 1 })).toBe(await port({ connections: 1 }));
  expect(await port(false)).not.toBe(await port(false));
});

it('verifies certificates unless told not to', async () => {
  const url = await serve((_, response) => response.end(), true);
  expect((await callService({ url, verifyTls: false })).status).toBe(200);
  await expect(callService({ url })).rejects.toThrow(/self.signed/);
});

it('fails on a stalled, long or cut reply, and on an abort', async () => {
  const caller = new AbortController();
  const url = await serve((request, response) => {
    if (request.url === '/abort') caller.abort(new Error('gone'));
    response.write('0123456789', () => request.url === '/cut' && response.destroy());
  });
  await expect(callService({ url, timeoutMs: 50 })).rejects.toMatchObject({ name: 'TimeoutError' });
  await expect(callService({ url, replyLimit: 9 })).rejects.toThrow('longer than 9 bytes');
  await expect(callService({ url: `${url}/cut` })).rejects.toThrow('closed');
  await expect(callService({ url: `${url}/abort`, signal: caller.signal })).rejects.toThrow('gone');
  await expect(callService({ url: 'not a URL' })).rejects.toThrow('http or https URL');
});

/** Answers the first `answers` requests of each connection, and does `then` to the next. */
async function startClosing(answers: number, then = (socket) => socket.destroy()) {
  const seen = { requests: 0 };
  const { port } = await startTcpServer((socket) => {
    let left = answers;
    socket.on('data', () => {
      seen.requests++;
      if (left-- > 0) socket.write('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n');
      else then(socket);
    });
  });
  return { url: `http://127.0.0.1:${port}`, seen };
}

it.each([
  ['closed', (socket) => socket.end()],
  ['reset', (socket) => socket.resetAndDestroy()],
  ['timed out', (socket) => socket.end('HTTP/1.1 408 Timeout\r\nConnection: close\r\n\r\n')],
])('repeats an idempotent call once, on a new connection, when the kept ones are %s', async (_, then) => {
  const { url, seen } = await startClosing(1, then);
  await Promise.all([1, 2, 3].map(() => callService({ url })));
  expect((await callService({ url })).status).toBe(200);
  expect((await callService({ url, method: 'POST', idempotent: true })).status).toBe(200);
  expect(seen.requests).toBe(7);
});

it.each([
  ['a POST', 1, undefined, { method: 'POST' }],
  ['a GET that says so', 1, undefined, { idempotent: false }],
  ['a call whose reply has begun', 1, (socket) => socket.end('HTTP/1.1 2'), {}],
  ['a call on a new connection', 0, undefined, {}],
])('does not repeat %s', async (_, answers, then, call) => {
  const { url, seen } = await startClosing(answers, then);
  if (answers > 0) await callService({ url });
  await expect(callService({ url, ...call })).rejects.toThrow();
  expect(seen.requests).toBe(answers + 1);
});

it('takes no kept connection for a call without keepAlive', async () => {
  const { url } = await startClosing(1);
  await callService({ url });
  expect((await callService({ url, method: 'POST', keepAlive: false })).status).toBe(200);
});

it("keeps one caller's slow calls from another's, and frees the places of calls that gave up", async () => {
  const url = await serve((request, response) => request.url === '/fast' && response.end());
  const [keepAlive, slow, impatient] = [{ connections: 2 }, {}, new AbortController()];
  const stall = (signal) => callService({ url, keepAlive, caller: slow, timeoutMs: 600_000, signal });
  const holders = new AbortController();
  const held = Promise.allSettled([stall(holders.signal), stall(holders.signal)]);
  const waiting = Promise.allSettled(Array.from({ length: 4094 }, () => stall(AbortSignal.any([impatient.signal]))));
  await expect(stall(undefined)).rejects.toThrow('too many calls');
  expect((await callService({ url: `${url}/fast`, keepAlive, caller: {} })).status).toBe(200);
  impatient.abort();
  await waiting;
  const next = callService({ url: `${url}/fast`, keepAlive, caller: slow });
  holders.abort();
  await held;
  expect((await next).status).toBe(200);
});
