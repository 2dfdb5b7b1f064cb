import { once } from 'node:events';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect, test } from 'vitest';
import { DEAD_PORT, listen, startBackend, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { finish, listenOn, openTcp, openTls, startGreeter } from '../../support/streams.ts';
import { pem, visit } from '../tls/support.ts';

const inner = pem(await makeCertificate('inner'));

async function start(routesFor, settings = {}) {
  const running = await startEngine([], { accessLog: 'json', ...settings });
  const [tcp, tls] = [await listenOn(running.engine, 'tcp'), await listenOn(running.engine, 'tls')];
  const routes = await routesFor({ tcp, tls, https: running.httpsPort });
  running.engine.apply(
    routes.map((route, index) => (route.kind ? route : entity('stream_routes', `s${index}`, route))),
  );
  return { ...running, tcp, tls, logged: () => running.accessLines.map((line) => JSON.parse(line)) };
}

const to = async (name) => ({ upstream: (await startGreeter(name)).upstream });

/** Ends TLS itself, and says which name it was asked for. */
const startTlsBackend = () =>
  listen(createTlsServer(inner, (socket) => socket.resume().end(`inner ${socket.servername}`)));

test('a server speaks first, and the session is logged and counted', async () => {
  const { tcp, logged, engine } = await start(async () => [await to('hi')]);
  const client = openTcp(tcp);
  await expect.poll(client.text).toBe('hi');
  expect(await finish(client, 'abc')).toBe('hiabc');
  await expect
    .poll(logged)
    .toMatchObject([{ protocol: 'TCP', port: tcp, status: 200, bytes_in: 3, bytes_out: 5, route: 's0' }]);
  expect(JSON.stringify(engine.metrics.snapshot())).toContain('["tcp","s0","200"]');
});

test('routes go by port, addresses and transport, and a miss is closed', async () => {
  const { tcp, logged, engine } = await start(async ({ tcp }) => [
    { transport: 'udp', ...(await to('udp')) },
    { server_addr: '127.0.0.9', ...(await to('other address')) },
    { remote_addr: '127.0.0.2/31', ...(await to('near')) },
    { server_port: tcp, ...(await to('port')) },
  ]);
  expect(await finish(openTcp(tcp, { localAddress: '127.0.0.3' }))).toBe('near');
  expect(await finish(openTcp(tcp))).toBe('port');
  expect(await openTcp(await listenOn(engine, 'tcp')).closed).toBe('');
  await expect.poll(() => logged().map(({ status }) => status)).toContain(404);
});

test('either side may go on sending after the other has ended', async () => {
  let heard = '';
  const early = await listen(
    createServer({ allowHalfOpen: true }, (socket) => socket.end('bye').on('data', (chunk) => (heard += chunk))),
  );
  const late = await listen(
    createServer({ allowHalfOpen: true }, (socket) => socket.resume().on('end', () => socket.end('after'))),
  );
  const { tcp } = await start(() => [
    { remote_addr: '127.0.0.2', upstream: early.upstream },
    { upstream: late.upstream },
  ]);
  expect(await finish(openTcp(tcp), 'x')).toBe('after');
  const { socket } = openTcp(tcp, { localAddress: '127.0.0.2', allowHalfOpen: true });
  await once(socket, 'end');
  socket.end('still here');
  await expect.poll(() => heard).toBe('still here');
});

test('a client that does not read holds the backend back, and then gets everything', async () => {
  const [chunk, count] = [Buffer.alloc(2 ** 20), 64];
  let written = 0;
  const backend = await startTcpServer(async (socket) => {
    for (; written < count; written++) if (!socket.write(chunk)) await once(socket, 'drain');
    socket.end();
  });
  const { tcp } = await start(() => [{ upstream: backend.upstream }]);
  const { socket, closed } = openTcp(tcp);
  socket.removeAllListeners('data').pause();
  const counts = [];
  await expect.poll(() => counts.unshift(written) && written > 0 && counts[4] === written).toBe(true);
  expect(written).toBeLessThan(count);
  socket.resume();
  await closed;
  expect(socket.bytesRead).toBe(count * chunk.length);
});

test('a refused connection moves on with its input, unless retries forbid it', async () => {
  const { port } = await startGreeter('up');
  const nodes = [{ host: '127.0.0.1', port: DEAD_PORT, weight: 1, priority: 1 }, ...upstreamOf(port).nodes];
  const { tcp, logged } = await start(() => [
    { remote_addr: '127.0.0.2', upstream: { nodes, retries: 0 } },
    { upstream: { nodes } },
  ]);
  expect(await finish(openTcp(tcp), '!')).toBe('up!');
  await expect.poll(logged).toMatchObject([{ status: 200, tries: 2 }]);
  expect(await openTcp(tcp, { localAddress: '127.0.0.2' }).closed).toBe('');
  await expect.poll(() => logged()[1]).toMatchObject({ status: 502, tries: 1 });
});

test('a refused connection counts against the health of its node', async () => {
  const { port } = await startGreeter('up');
  const nodes = [{ host: '127.0.0.1', port: DEAD_PORT, weight: 1, priority: 1 }, ...upstreamOf(port).nodes];
  // Probes alone would need 254 failures, an hour apart.
  const active = { type: 'tcp', healthy: { interval: 3600 }, unhealthy: { interval: 3600, tcp_failures: 254 } };
  const checks = { active, passive: { type: 'tcp', unhealthy: { tcp_failures: 1 } } };
  const { tcp, logged } = await start(() => [{ upstream: { nodes, checks } }]);
  expect([await finish(openTcp(tcp)), await finish(openTcp(tcp))]).toEqual(['up', 'up']);
  await expect.poll(logged).toMatchObject([{ tries: 2 }, { tries: 1 }]);
});

test('a handshake with the backend that stalls times out', async () => {
  const silent = await startTcpServer(() => {});
  const upstream = { ...silent.upstream, scheme: 'tls', timeout: { connect: 0.1, send: 60, read: 60 } };
  const { tcp, logged } = await start(() => [{ upstream }]);
  await openTcp(tcp).closed;
  await expect.poll(logged).toMatchObject([{ status: 502, error: 'timed out while connecting' }]);
});

test('chash keeps a client on one node, and spreads clients', async () => {
  const ports = [(await startGreeter('a')).port, (await startGreeter('b')).port];
  const { tcp } = await start(() => [{ upstream: { ...upstreamOf(...ports), type: 'chash', key: 'remote_addr' } }]);
  const round = () =>
    Promise.all(Array.from({ length: 30 }, (_, at) => finish(openTcp(tcp, { localAddress: `127.0.1.${at + 1}` }))));
  const first = await round();
  expect(new Set(first)).toEqual(new Set(['a', 'b']));
  expect(await round()).toEqual(first);
});

test('silence closes a session', async () => {
  const { upstream } = await to('hi');
  const { tcp, logged } = await start(() => [
    { upstream: { ...upstream, timeout: { connect: 60, send: 0.1, read: 0.1 } } },
  ]);
  await openTcp(tcp).closed;
  await expect.poll(logged).toMatchObject([{ error: 'idle for too long' }]);
});

test('a TLS listener routes by SNI: exact, the longest wildcard at any depth, then none', async () => {
  const { tls } = await start(async () => [
    await to('any'),
    { sni: '*.test', ...(await to('wide')) },
    { sni: '*.db.test', ...(await to('narrow')) },
    { sni: 'One.db.test', ...(await to('exact')) },
  ]);
  const names = ['one.DB.test', 'x.y.db.test', 'db.test', 'other', ''];
  const answers = await Promise.all(names.map((name) => finish(openTls(tls, name), '!')));
  expect(answers).toEqual(['exact!', 'narrow!', 'wide!', 'any!', 'any!']);
});

test('mutual TLS guards a stream, whatever paths it skips', async () => {
  const root = await makeCertificate('root', { ca: true });
  const ssl = entity('ssls', 'db', {
    sni: 'db.test',
    ...inner,
    client: { ca: root.cert, skip_mtls_uri_regex: ['.*'] },
  });
  const { tls } = await start(async () => [ssl, { sni: 'db.test', ...(await to('db')) }]);
  expect(await finish(openTls(tls, 'db.test'))).toBe('');
  expect(await finish(openTls(tls, 'db.test', pem(await makeCertificate('c', { issuer: root }))))).toBe('db');
});

test('scheme tls speaks TLS to the backend, with the name that the client sent', async () => {
  const { upstream } = await startTlsBackend();
  const { tls } = await start(() => [{ upstream: { ...upstream, scheme: 'tls' } }]);
  expect(await openTls(tls, 'db.test').closed).toBe('inner db.test');
});

test('passthrough works on every TCP listener, beside what each serves already', async () => {
  const [{ upstream }, web] = [await startTlsBackend(), await startBackend()];
  const { tcp, tls, httpsPort } = await start(async ({ tls }) => [
    { sni: '*.pass.test', tls_passthrough: true, upstream: { ...upstream, scheme: 'tls' } },
    { server_port: tls, ...(await to('ended')) },
    entity('routes', 'web', { uri: '/*', upstream: web.upstream }),
  ]);
  for (const port of [tcp, tls, httpsPort]) expect(await openTls(port, 'a.pass.test').closed).toBe('inner a.pass.test');
  expect(await finish(openTls(tls, 'other.test'))).toBe('ended');
  expect(await visit(httpsPort, 'other.test')).toMatchObject({ status: 200, certificate: 'default' });
});

test('a passthrough route with no port makes no plain route wait', async () => {
  const routes = async () => [
    { sni: 'a.test', tls_passthrough: true, upstream: upstreamOf(DEAD_PORT) },
    await to('hi'),
  ];
  const { tcp } = await start(routes, { limits: { helloTime: 3_600_000 } });
  await expect.poll(openTcp(tcp).text).toBe('hi');
});

test('on a port that mixes them, silent and plain clients get the plain route', async () => {
  const routes = async ({ tcp }) => [
    { server_port: tcp, sni: 'a.test', tls_passthrough: true, upstream: upstreamOf(DEAD_PORT) },
    await to('hi'),
  ];
  const { tcp } = await start(routes, { limits: { helloTime: 50 } });
  await expect.poll(openTcp(tcp).text).toBe('hi');
  expect(await finish(openTcp(tcp), 'PING')).toBe('hiPING');
});

test('a session outlives its route, and shutdown waits for it', async () => {
  const { tcp, engine } = await start(async () => [await to('hi')]);
  const client = openTcp(tcp);
  await expect.poll(client.text).toBe('hi');
  engine.apply([{ kind: 'stream_routes', id: 's0' }]);
  expect(await openTcp(tcp).closed).toBe('');
  const closing = engine.close(60_000);
  client.socket.write('1');
  await expect.poll(client.text).toBe('hi1');
  expect(await finish(client, '2')).toBe('hi12');
  await closing;
});

test('shutdown cuts a session that outlasts the grace, and logs it', async () => {
  const { tcp, engine, logged } = await start(async () => [await to('hi')]);
  const client = openTcp(tcp);
  await expect.poll(client.text).toBe('hi');
  await engine.close(10);
  expect(logged()).toMatchObject([{ bytes_out: 2 }]);
  await client.closed;
});
