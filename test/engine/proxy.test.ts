import { once } from 'node:events';
import { connect } from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { DEAD_PORT, startBackend, startServer, upstreamOf } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { open } from '../support/client.ts';
import { holdClock } from '../support/clock.ts';
import { entity, startEngine } from '../support/engine.ts';

const route = (upstream, rest = {}) => entity('routes', 'r', { uri: '/*', upstream, ...rest });
const serve = (upstream, rest?, settings?) => startEngine([route(upstream, rest)], settings);

describe('streaming', () => {
  test('server-sent events arrive one by one, after the head alone', async () => {
    let events;
    const backend = await startServer((_, response) => {
      events = response.writeHead(200, { 'content-type': 'text/event-stream' });
      response.flushHeaders();
    });
    const { request, response } = open((await serve(backend.upstream)).port);
    request.end();
    const stream = await response;
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      events.write(event);
      expect(String(await once(stream, 'data'))).toBe(event);
    }
  });

  test('a client that does not read holds the backend back, until it is given up on', async () => {
    let written = 0;
    let isClosed = false;
    const piece = Buffer.alloc(1 << 20);
    const backend = await startServer((_, response) => {
      const write = () => response.write(piece, (error) => error || (++written < 1000 && write()));
      response.on('close', () => (isClosed = true));
      write();
    });
    const gateway = await serve(backend.upstream, { timeout: { read: 1 } }, { limits: { clientSilence: 1000 } });
    open(gateway.port).request.end();
    await expect.poll(() => isClosed).toBe(true);
    expect(written).toBeLessThan(100);
  });

  test('a client that leaves takes the backend request with it, and is logged as 499', async () => {
    const requests = [];
    const gateway = await serve(
      (await startServer((request) => requests.push(request))).upstream,
      {},
      { accessLog: 'json' },
    );
    const { request } = open(gateway.port, { path: '/a"b?apikey=secret' });
    request.end();
    await expect.poll(() => requests.length).toBe(1);
    request.destroy();
    await expect.poll(() => requests[0].socket.destroyed).toBe(true);
    await expect
      .poll(() => gateway.accessLines.map((line) => JSON.parse(line)))
      .toMatchObject([{ status: 499, path: '/a"b', route: 'r' }]);
  });

  test('a WebSocket works where the route allows it, and outlives the route', async () => {
    const backend = await startServer((_, response) => response.writeHead(426).end());
    new WebSocketServer({ server: backend.server }).on('connection', (peer) =>
      peer.on('message', (data) => peer.send(`echo ${data}`)),
    );
    const gateway = await serve(backend.upstream, { enable_websocket: true });
    const socket = new WebSocket(`ws://127.0.0.1:${gateway.port}/`);
    await once(socket, 'open');
    gateway.engine.apply([route(backend.upstream)]);
    socket.send('hi');
    expect(String((await once(socket, 'message'))[0])).toBe('echo hi');
    socket.close(1000);
    expect((await once(socket, 'close'))[0]).toBe(1000);
    expect((await once(new WebSocket(`ws://127.0.0.1:${gateway.port}/`), 'error'))[0].message).toContain('426');
  });
});

describe('retries', () => {
  const resetting = (seen) =>
    startServer((request) => request.resume().on('end', () => seen.push(request.socket.destroy())));

  test('a failed connect moves any request on, body and all', async () => {
    const backend = await startBackend();
    const gateway = await serve(upstreamOf(DEAD_PORT, backend.port));
    for (const body of ['a', 'b'.repeat(500_000)])
      expect((await gateway.send({ method: 'POST', body })).status).toBe(200);
    expect(backend.seen.map(({ body }) => body.length)).toEqual([1, 500_000]);
  });

  test('a reset moves a PUT on, and never a POST', async () => {
    const resets = [];
    const backend = await startBackend();
    const upstream = upstreamOf((await resetting(resets)).port, backend.port);
    const body = 'x'.repeat(200_000);
    expect((await (await serve(upstream)).send({ method: 'POST', body })).status).toBe(502);
    expect([resets.length, backend.seen.length]).toEqual([1, 0]);
    expect((await (await serve(upstream)).send({ method: 'PUT', body })).status).toBe(200);
    expect([resets.length, backend.last().body]).toEqual([2, body]);
  });

  test('a reset on a reused connection is tried once more on a new one', async () => {
    const used = new WeakSet();
    const backend = await startServer(({ socket }, response) =>
      used.has(socket) ? socket.destroy() : used.add(socket) && response.end(),
    );
    const gateway = await serve(backend.upstream);
    for (let count = 0; count < 3; count++) expect((await gateway.send()).status).toBe(200);
  });

  test('silence gives 504, but a slow and steady reply is not cut', async () => {
    const pass = holdClock();
    const replies = {};
    const backend = await startServer((request, response) => (replies[request.url] = response));
    const gateway = await serve(backend.upstream, { timeout: { read: 1 } });
    const silent = gateway.send('/silent');
    let text = '';
    const { request } = open(gateway.port, { path: '/steady' });
    request.end().on('response', (response) => response.on('data', (chunk) => (text += chunk)));
    await expect.poll(() => Object.keys(replies)).toHaveLength(2);
    const drip = async () => {
      const expected = `${text}.`;
      replies['/steady'].write('.');
      await expect.poll(() => text).toBe(expected);
    };
    for (let count = 0; count < 2; count++) {
      await drip();
      pass(600);
    }
    expect((await silent).status).toBe(504);
    await drip();
  });
});

describe('changes', () => {
  test('connections and the turn of the balancer outlive a change', async () => {
    const backends = [await startBackend(), await startBackend()];
    const upstream = upstreamOf(...backends.map(({ port }) => port));
    const gateway = await serve(upstream);
    for (let retries = 0; retries < 6; retries++) {
      gateway.engine.apply([route({ ...upstream, retries })]);
      await gateway.send();
    }
    expect(backends.map(({ seen, sockets }) => [seen.length, sockets.size])).toEqual([
      [3, 1],
      [3, 1],
    ]);
  });

  test('targets share by weight, and a missing one answers 503', async () => {
    const targets = [
      { upstream_id: 'there', weight: 3 },
      { upstream_id: 'gone', weight: 1 },
    ];
    const gateway = await startEngine([
      route(undefined, { targets }),
      entity('upstreams', 'there', (await startBackend()).upstream),
    ]);
    const replies = await Promise.all(Array.from({ length: 8 }, () => gateway.send()));
    expect(replies.filter(({ status }) => status === 503)).toHaveLength(2);
  });

  test("a route follows its service's hosts", async () => {
    const { upstream } = await startBackend();
    const gateway = await startEngine([
      route(undefined, { service_id: 's' }),
      entity('services', 's', { upstream, hosts: ['a.test'] }),
    ]);
    const statuses = () => Promise.all(['a.test', 'b.test'].map(async (host) => (await gateway.send({ host })).status));
    expect(await statuses()).toEqual([200, 404]);
    gateway.engine.apply([entity('services', 's', { upstream, hosts: ['b.test'] })]);
    expect(await statuses()).toEqual([404, 200]);
  });
});

test('TLS picks the exact name, then a one-label wildcard, then the default', async () => {
  const ssl = async (sni) => {
    const { cert, key } = await makeCertificate(sni);
    return entity('ssls', sni, { sni, cert, key });
  };
  const gateway = await startEngine([await ssl('*.x.test'), await ssl('a.x.test')]);
  const names = ['a.x.test', 'b.x.test', 'c.b.x.test'].map(
    async (host) => (await gateway.send({ host, tls: {} })).certificate,
  );
  expect(await Promise.all(names)).toEqual(['a.x.test', '*.x.test', 'default']);
});

test.each(['http', 'https'])('HTTP/2 over %s reaches an HTTP/1.1 backend', async (scheme) => {
  const backend = await startBackend({ headers: { 'set-cookie': ['a=1', 'b=2'], etag: ['"1"', '"2"'] } });
  const gateway = await serve(backend.upstream);
  const session = connect(`${scheme}://127.0.0.1:${scheme === 'http' ? gateway.port : gateway.httpsPort}`, {
    rejectUnauthorized: false,
  });
  onTestFinished(() => session.destroy());
  const stream = session
    .on('error', () => {})
    .request({ ':method': 'POST', ':path': '/x', ':authority': 'a.test', cookie: ['c=1', 'd=2'] })
    .end('sent');
  expect((await once(stream, 'response'))[0]).toMatchObject({ ':status': 200, 'set-cookie': ['a=1', 'b=2'] });
  expect((await stream.toArray()).join('')).toBe('hello');
  expect(backend.last()).toMatchObject({
    body: 'sent',
    headers: { host: 'a.test', cookie: 'c=1; d=2', 'x-forwarded-proto': scheme },
  });
});
