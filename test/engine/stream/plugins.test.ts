import { createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { definePlugin, defineStream } from '../../../src/sdk/index.ts';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startGateway } from '../../support/gateway.ts';
import { finish, listenOn, openTcp, openTls, startGreeter } from '../../support/streams.ts';

async function start(route, { services, ...settings } = {}) {
  const { upstream } = await startGreeter('hi');
  const documentOf = (fields) => ({
    stream_routes: [
      { id: 's', ...(services ? {} : { upstream }), ...fields },
      { id: 'wider', upstream },
    ],
    services: services?.map((service) => ({ ...service, upstream })) ?? [],
  });
  const gateway = await startGateway(documentOf(route), { accessLog: 'json', ...settings });
  const tcp = await listenOn(gateway.engine, 'tcp');
  const statuses = () => gateway.accessLines.map((line) => JSON.parse(line).status);
  const from = (localAddress) => finish(openTcp(tcp, { localAddress }));
  return { ...gateway, tcp, statuses, from, documentOf };
}

test('ip-restriction closes refused clients', async () => {
  const { from, statuses } = await start({ plugins: { 'ip-restriction': { whitelist: ['127.0.0.2'] } } });
  expect([await from('127.0.0.1'), await from('127.0.0.2')]).toEqual(['', 'hi']);
  await expect.poll(statuses).toEqual([403, 200]);
});

test('limit-conn counts by key, across an edit, and frees a place when its session ends', async () => {
  const limit = {
    conn: 1,
    burst: 1,
    default_conn_delay: 0.01,
    key: '$remote_addr:$server_port',
    key_type: 'var_combination',
  };
  const plugins = { 'limit-conn': limit };
  const { tcp, from, statuses, apply, documentOf } = await start({ plugins });
  const held = [openTcp(tcp), openTcp(tcp)];
  for (const { text } of held) await expect.poll(text).toBe('hi');
  apply(documentOf({ plugins, desc: 'edited' }));
  expect([await from('127.0.0.1'), await from('127.0.0.2')]).toEqual(['', 'hi']);
  await finish(held[0]);
  await expect.poll(statuses).toEqual([503, 200, 200]);
  expect(await from('127.0.0.1')).toBe('hi');
});

test('limit-conn holds a session in the burst back', async () => {
  const { tcp, from } = await start({
    plugins: { 'limit-conn': { conn: 1, burst: 1, default_conn_delay: 500, key: 'remote_addr' } },
  });
  await expect.poll(openTcp(tcp).text).toBe('hi');
  const waiting = openTcp(tcp);
  expect([await from('127.0.0.1'), await from('127.0.0.2'), waiting.text()]).toEqual(['', 'hi', '']);
  expect(waiting.socket.destroyed).toBe(false);
});

test.each([
  [{ 'key-auth': {} }, 'does not run on a stream route'],
  [{ 'ip-restriction': { whitelist: ['nonsense'] } }, 'IP address'],
  [{ 'ip-restriction': { blacklist: ['10.0.0.1'], _meta: { filter: [['uri', '==', '/']] } } }, 'does not apply'],
])('%j is an error, on the route or its service, and closes the route', async (plugins, cause) => {
  const direct = await start({ plugins });
  const inherited = await start({ service_id: 'v' }, { services: [{ id: 'v', plugins }] });
  for (const { from, statuses, problems } of [direct, inherited]) {
    expect(problems().map((problem) => problem.cause)).toContainEqual(expect.stringContaining(cause));
    expect(await from('127.0.0.1')).toBe('');
    await expect.poll(statuses).toEqual([503]);
  }
});

test('a service gives its upstream and its plugins, and the route follows its changes', async () => {
  const services = [{ id: 'v', plugins: { 'ip-restriction': { blacklist: ['127.0.0.2'] } } }];
  const { from, apply, documentOf } = await start({ service_id: 'v' }, { services });
  expect([await from('127.0.0.1'), await from('127.0.0.2')]).toEqual(['hi', '']);
  services[0].plugins = {};
  apply(documentOf({ service_id: 'v' }));
  expect(await from('127.0.0.2')).toBe('hi');
});

test("a user's plugin runs its phases in order, and its failure closes one session", async () => {
  const events = [];
  const stream = defineStream({
    schema: { type: 'object', properties: { label: { type: 'string', default: 'seen' } } },
    create: ({ label }) => ({
      async preread(ctx) {
        if (ctx.var('remote_addr') === '127.0.0.2') throw new Error('boom');
        ctx.defer(() => events.push('deferred'));
      },
      log: (ctx) => void events.push(`${label} ${ctx.status} ${ctx.bytesSent}`),
      dispose: () => void events.push('disposed'),
    }),
  });
  const mine = definePlugin({ name: 'mine', version: 1, priority: 1, schema: {}, create: () => ({}), stream });
  const { tcp, from, apply } = await start({ plugins: { mine: {} } }, { plugins: [mine] });
  expect(await from('127.0.0.2')).toBe('');
  const client = openTcp(tcp);
  await expect.poll(client.text).toBe('hi');
  apply([]);
  await finish(client);
  await expect.poll(() => events).toEqual(['seen 500 0', 'seen 200 2', 'deferred', 'disposed']);
});

test.each([
  [{ server_port: 7000 }, undefined],
  [{ server_port: 7001 }, 'no --tcp or --tcp-tls or --udp listener is on port 7001'],
  [{ server_port: 7000, sni: 'a.test' }, 'no --tcp-tls listener is on port 7000'],
  [{ server_port: 9443, sni: 'a.test', tls_passthrough: true }, undefined],
])('the listener of %j is checked', async (route, cause) => {
  const listeners = [
    { flag: 'tcp', port: 7000 },
    { flag: 'https', port: 9443 },
  ];
  const { problems } = await start(route, { controller: { listeners } });
  const warnings = problems().filter(({ field }) => field.endsWith('server_port'));
  expect(warnings).toMatchObject(cause ? [{ severity: 'warning', cause: expect.stringContaining(cause) }] : []);
});

test('an ApisixRoute asks for passthrough on the HTTPS port', async () => {
  const { cert, key } = await makeCertificate('inner');
  const { port } = await listen(createServer({ cert, key }, (socket) => socket.end('inner')));
  const { httpsPort, apply, problems } = await startGateway([]);
  const rule = {
    name: 'db',
    protocol: 'TCP',
    match: { ingressPort: httpsPort, host: 'db.test', tlsPassthrough: true },
    backend: { serviceName: 'db', servicePort: port, resolveGranularity: 'service' },
  };
  apply([
    {
      apiVersion: 'v1',
      kind: 'Service',
      metadata: { name: 'db' },
      spec: { clusterIP: '127.0.0.1', ports: [{ port }] },
    },
    { apiVersion: 'apisix.apache.org/v2', kind: 'ApisixRoute', metadata: { name: 'db' }, spec: { stream: [rule] } },
  ]);
  expect(problems()).toEqual([]);
  expect(await openTls(httpsPort, 'db.test').closed).toBe('inner');
});
