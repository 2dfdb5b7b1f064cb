import { connect } from 'node:http2';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readQuestion } from '../../src/engine/explain/question.ts';
import { RealIp } from '../../src/engine/proxy/forwarded.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { AddressSet, HeaderList } from '../../src/sdk/index.ts';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { sendRaw } from '../support/client.ts';
import { entity, startEngine } from '../support/engine.ts';
import { pem } from './tls/support.ts';

const trustedProxies = ['127.0.0.1', '10.0.0.0/8', 'fd00::/8'];
const chain = (...lines) => ({ headers: { 'x-forwarded-for': lines } });
const clientOf = (lines) =>
  new RealIp(new AddressSet(trustedProxies)).clientOf(
    HeaderList.fromRaw(lines.flatMap((line) => ['X-Forwarded-For', line])),
    { trusted: true },
  );

async function start(plugins = {}, settings = {}) {
  const backend = await startBackend();
  const running = await startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream, plugins })], {
    plugins: builtInPlugins,
    trustedProxies,
    ...settings,
  });
  const seen = async (sent) => {
    expect((await running.send(sent)).status).toBe(200);
    return backend.last().headers;
  };
  return { ...running, backend, seen };
}

test.each([
  [['6.6.6.6, 203.0.113.7, 10.0.0.2'], '203.0.113.7'],
  [['6.6.6.6', '203.0.113.7', '10.0.0.2,10.0.0.3'], '203.0.113.7'],
  [[',203.0.113.7 ,\t, ', ''], '203.0.113.7'],
  [['203.0.113.7:5000, 10.0.0.2:80'], '203.0.113.7', 5000],
  [['[2001:DB8:0::7]:5000, [fd00::1]'], '2001:db8::7', 5000],
  [['::ffff:203.0.113.7, ::FFFF:a00:2'], '203.0.113.7'],
  [['10.0.0.3, 10.0.0.2'], '10.0.0.3'],
  [['6.6.6.6, unknown, 10.0.0.2'], '10.0.0.2'],
  [['6.6.6.6, 010.0.0.2'], undefined],
  [['6.6.6.6, 203.0.113.7:0'], undefined],
  [[','], undefined],
])('in %j the client is %s', (lines, address, port = undefined) => {
  expect(clientOf(lines)).toEqual(address && { address, port });
});

test('nothing that a client writes before its own address counts', () => {
  const written = fc.array(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6(), fc.constant('10.0.0.9')));
  const proxies = fc.array(fc.constantFrom('10.1.1.1', '[fd00::2]:80', '::ffff:10.0.0.1'));
  fc.assert(
    fc.property(written, proxies, fc.nat(), (before, after, cut) => {
      const hops = [...before, '203.0.113.7', ...after];
      const lines = [hops.slice(0, cut % hops.length), hops.slice(cut % hops.length)].map((part) => part.join(', '));
      expect(clientOf(lines).address).toBe('203.0.113.7');
    }),
  );
});

test('rules, limits, variables, the log and explain see the client', async () => {
  const set = { 'X-Seen': '$remote_addr $realip_remote_addr $proxy_add_x_forwarded_for' };
  const { send, seen, accessLines, engine } = await start(
    {
      'ip-restriction': { blacklist: ['203.0.113.7'] },
      'limit-count': { count: 1, time_window: 3600, rejected_code: 429 },
      'proxy-rewrite': { headers: { set } },
    },
    { accessLog: 'json' },
  );
  expect(await seen(chain('198.51.100.1', '10.0.0.2'))).toMatchObject({
    'x-forwarded-for': '198.51.100.1, 10.0.0.2, 127.0.0.1',
    'x-real-ip': '198.51.100.1',
    'x-seen': '198.51.100.1 127.0.0.1 198.51.100.1, 10.0.0.2, 127.0.0.1',
  });
  await expect.poll(() => accessLines[0]).toContain('"client":"198.51.100.1"');
  const statuses = [];
  for (const client of ['198.51.100.1', '198.51.100.2', '203.0.113.7'])
    statuses.push((await send(chain(client))).status);
  expect(statuses).toEqual([429, 200, 403]);
  expect((await send({ headers: { 'x-forwarded-for': '203.0.113.7', connection: 'x-forwarded-for' } })).status).toBe(
    403,
  );
  expect(await seen({ ...chain('203.0.113.7'), from: '127.0.0.9' })).toMatchObject({ 'x-forwarded-for': '127.0.0.9' });

  const question = readQuestion({ url: 'a.test/', headers: ['X-Forwarded-For: 203.0.113.7'] });
  expect(engine.explain({ question, withheld: [] }).request.client).toBe('203.0.113.7');
});

test('each stream of an HTTP/2 connection has its own client', async () => {
  const { port } = await start({ 'ip-restriction': { blacklist: ['203.0.113.7'] } });
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => {});
  onTestFinished(() => session.destroy());
  const ask = (lines) =>
    new Promise((resolve) =>
      session
        .request({ 'x-forwarded-for': lines })
        .on('response', (head) => resolve(head[':status']))
        .resume(),
    );
  expect([await ask(['203.0.113.7', '10.0.0.2']), await ask(['203.0.113.7', '198.51.100.1'])]).toEqual([403, 200]);
});

test.each([
  [{ source: 'http_x_client', trusted_addresses: ['127.0.0.1'] }, '192.0.2.9'],
  [{ source: 'http_x_client', trusted_addresses: ['198.51.100.0/24'] }, '192.0.2.9'],
  [{ source: 'http_x_client', trusted_addresses: ['192.0.2.1'] }, '198.51.100.1'],
  [{ source: 'http_x_forwarded_for', trusted_addresses: ['198.51.100.0/24'] }, '203.0.113.7'],
  [{ source: 'http_x_forwarded_for', trusted_addresses: ['198.51.100.0/24'], recursive: true }, '203.0.113.7'],
])('behind trusted proxies, real-ip with %j gives %s', async (config, client) => {
  const { seen } = await start({ 'real-ip': config });
  const headers = { 'x-forwarded-for': ['6.6.6.6, 203.0.113.7', '198.51.100.1, 10.0.0.2'], 'x-client': '192.0.2.9' };
  expect((await seen({ headers }))['x-real-ip']).toBe(client);
});

test.each([
  [{ 'x-forwarded-proto': 'https' }, '443'],
  [{ 'x-forwarded-proto': 'HTTPS, http' }, '443'],
  [{ 'x-forwarded-proto': 'https', host: 'a.test:8443' }, '8443'],
  [{ 'x-forwarded-proto': 'https', 'x-forwarded-host': 'a.test', host: 'portico:9080' }, '443'],
  [{ 'x-forwarded-proto': 'https', 'x-forwarded-port': '444' }, '444'],
  [{ x_forwarded_proto: 'https', x_forwarded_port: '444' }, '80'],
])('a trusted proxy that sends %j was dialled on %s', async (headers, port) => {
  const seen = await (await start()).seen({ headers });
  expect([seen['x-forwarded-port'], seen.x_forwarded_port]).toEqual([port, undefined]);
});

test('a PROXY header for port 443 means HTTPS, in either version', async () => {
  const { port, backend } = await start({ redirect: { http_to_https: true } }, { proxyProtocol: ['http'] });
  const text = (dialled) => `PROXY TCP4 203.0.113.7 192.0.2.1 50000 ${dialled}\r\n`;
  const binary = (dialled) =>
    `\r\n\r\n\0\r\nQUIT\n${String.fromCharCode(0x21, 0x11, 0, 12, 203, 0, 113, 7, 192, 0, 2, 1, 9, 9, dialled >> 8, dialled & 255)}`;
  const request = 'GET / HTTP/1.1\r\nHost: a.test\r\nX-Forwarded-Proto: https\r\nConnection: close\r\n\r\n';
  for (const header of [text, binary]) {
    expect(await sendRaw(port, header(80) + request)).toMatch(/^HTTP\/1.1 301/);
    expect(await sendRaw(port, header(443) + request)).toMatch(/^HTTP\/1.1 200/);
    expect(backend.last().headers).toMatchObject({ 'x-forwarded-proto': 'https', 'x-forwarded-port': '443' });
  }
});

test('a host that needs a client certificate does not redirect a client that came over HTTPS', async () => {
  const { engine, send } = await start();
  const pair = pem(await makeCertificate('a'));
  engine.apply([
    entity('ssls', 'a', { sni: 'a.test', ...pair, client: { ca: pair.cert }, redirects_plain_http: true }),
  ]);
  expect((await send({ host: 'a.test' })).status).toBe(308);
  expect((await send({ host: 'a.test', headers: { 'x-forwarded-proto': 'https' } })).status).toBe(400);
});
