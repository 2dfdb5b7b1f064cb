import { createServer } from 'node:https';
import { expect, it } from 'vitest';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { secret } from '../../support/objects.ts';
import { configMap, path, pods, site, startSites } from './support.ts';

const to = (name) => ({ paths: [path('Prefix', '/', name)] });
const canary = (annotations, name = 'b') =>
  site('next', { canary: 'true', ...annotations }, { host: 'h.test', ...to(name) });
const cookieOf = ({ headers }) => ({ headers: { cookie: headers['set-cookie'][0].split(';')[0] } });

it('keeps a session on its pod as pods come, and moves it when its own goes', async () => {
  const sticky = site(
    'h',
    { affinity: 'cookie', 'session-cookie-max-age': '60', 'session-cookie-samesite': 'lax' },
    to('set'),
  );
  const { get, whoAll, who, apply } = await startSites(({ a }) => [sticky, pods('set', a)]);
  const first = await get('h.test');
  expect(first.headers['set-cookie'][0]).toMatch(/^INGRESSCOOKIE=[\w.]+; Max-Age=60; Path=\/; SameSite=Lax; HttpOnly$/);
  apply(({ a, b, c }) => [sticky, pods('set', a, b, c)]);
  for (let count = 0; count < 4; count++) expect(await who('h.test', cookieOf(first))).toBe('a');
  expect(new Set(await whoAll('h.test', 'h.test', 'h.test')).size).toBe(3);
  apply(({ b }) => [sticky, pods('set', b)]);
  expect(cookieOf(await get('h.test', cookieOf(first)))).not.toEqual(cookieOf(first));
});

it('hashes by text with variables', async () => {
  const { who } = await startSites(({ a, b, c }) => [
    site('h', { 'upstream-hash-by': '$http_x_user.$host' }, to('set')),
    pods('set', a, b, c),
  ]);
  const round = () =>
    Promise.all(Array.from({ length: 20 }, (_, at) => who('h.test', { headers: { 'x-user': `u${at}` } })));
  const first = await round();
  expect(await round()).toEqual(first);
  expect(new Set(first).size).toBeGreaterThan(1);
});

it('follows a canary through its changes', async () => {
  const { who, whoAll, get, apply, said } = await startSites([
    site('h'),
    canary({ 'canary-by-header': 'X-Try', 'canary-by-header-pattern': 'v[23]', 'canary-by-cookie': 'try' }),
  ]);
  const sending = (headers) => who('h.test', { headers });
  expect([
    await sending({ 'x-try': 'av2' }),
    await sending({ 'x-try': 'always' }),
    await sending({ cookie: 'try=always' }),
  ]).toEqual(['b', 'a', 'b']);
  apply([site('h'), canary({ 'canary-weight': '100', 'canary-weight-total': '200' })]);
  expect((await whoAll('h.test', 'h.test', 'h.test', 'h.test')).sort()).toEqual(['a', 'a', 'b', 'b']);
  const sticky = site('h', { affinity: 'cookie' });
  apply([sticky, canary({ 'canary-weight': '100' })]);
  const session = cookieOf(await get('h.test'));
  const broken = canary({});
  broken.spec.rules[0].http.paths[0].pathType = 'Other';
  apply([sticky, broken]);
  expect(await who('h.test')).toBe('b');
  apply([sticky, canary({ 'canary-weight': '0' })]);
  expect([await who('h.test', session), await who('h.test')]).toEqual(['b', 'a']);
  apply([site('h'), canary({ 'canary-weight': '100' }, 'empty'), pods('empty')]);
  expect(await who('h.test')).toBe('a');
  apply([canary({ 'canary-weight': '100' })]);
  expect([await who('h.test'), said()]).toEqual([404, [expect.stringContaining('gets no traffic')]]);
});

it('has a default backend answer for missing pods and for errors', async () => {
  const fallback = { 'default-backend': 'c' };
  const { who, get, c, answers } = await startSites([
    site('none', fallback, to('empty')),
    pods('empty'),
    site('h', { ...fallback, 'custom-http-errors': '404, 503' }),
  ]);
  expect(await who('none.test')).toBe('c');
  answers.a = ({ url }) => ({ status: Number(url.slice(1)) });
  answers.c = ({ headers }) => ({ status: Number(headers['x-code']) });
  const page = await get('h.test/404', { headers: { accept: 'text/html' } });
  expect([page.status, String(page.bytes), String((await get('h.test/500')).bytes)]).toEqual([404, 'c', 'a']);
  expect(c.seen[1]).toMatchObject({
    url: '/',
    headers: { 'x-format': 'text/html', 'x-original-uri': '/404', 'x-service-name': 'a' },
  });
});

it('tries the next pod after a listed status, unless the request is not idempotent', async () => {
  const { whoAll, who, answers } = await startSites(({ a, b }) => [
    site('h', { 'proxy-next-upstream': 'error timeout http_503' }, to('set')),
    pods('set', a, b),
  ]);
  answers.a = () => ({ status: 503 });
  expect(await whoAll('h.test', 'h.test', 'h.test')).toEqual(['b', 'b', 'b']);
  expect([await who('h.test', { method: 'POST' }), await who('h.test', { method: 'POST' })].sort()).toEqual([503, 'b']);
  answers.b = answers.a;
  expect(await who('h.test')).toBe(503);
});

it('reaches backends over TLS, and passes TLS through', async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const [server, client] = [
    await makeCertificate('in', { issuer: ca, hosts: ['in.test'] }),
    await makeCertificate('gateway', { issuer: ca }),
  ];
  const options = { cert: server.cert, key: server.key, ca: ca.cert, requestCert: true, rejectUnauthorized: false };
  const secure = await listen(
    createServer(options, ({ socket }, response) => response.end(socket.getPeerCertificate().subject?.CN ?? 'nobody')),
  );
  const verifying = { 'backend-protocol': 'https', 'proxy-ssl-secret': 'default/ours', 'proxy-ssl-verify': 'on' };
  const { who, whoAll } = await startSites([
    pods('tls', secure),
    secret('ours', { 'ca.crt': ca.cert, 'tls.crt': client.cert, 'tls.key': client.key }),
    site('good', { ...verifying, 'proxy-ssl-name': 'in.test' }, to('tls')),
    site('wrong', verifying, to('tls')),
    site('auto', { 'backend-protocol': 'AUTO_HTTP' }, to('tls')),
    site('in', { 'ssl-passthrough': 'true' }, to('tls')),
  ]);
  expect(await whoAll('good.test', 'wrong.test', 'auto.test')).toEqual(['gateway', 502, 502]);
  expect(await who('auto.test', { tls: {} })).toBe('nobody');
  expect(await who('in.test', { tls: { servername: 'in.test', cert: client.cert, key: client.key } })).toBe('gateway');
});

it('edits the headers of replies, and mirrors requests', async () => {
  const { get, answers, b, said } = await startSites(({ b }) => [
    configMap('extra', { 'X-Frame-Options': 'DENY' }),
    site('h', {
      'custom-headers': 'default/extra',
      'proxy-redirect-from': 'http://in/',
      'proxy-redirect-to': 'https://$host/',
      'proxy-cookie-domain': 'in h.test',
      'proxy-cookie-path': '~*^/APP(.*) /pub$1',
      'mirror-target': `http://127.0.0.1:${b.port}/copy$request_uri`,
      'mirror-request-body': 'off',
    }),
  ]);
  answers.a = () => ({ headers: { location: 'http://in/x', 'set-cookie': ['s=1; Domain=.in; Path=/app/x', 't=2'] } });
  const { headers } = await get('h.test/p?q', { method: 'POST', body: 'text' });
  expect(headers).toMatchObject({
    'x-frame-options': 'DENY',
    location: 'https://h.test/x',
    'set-cookie': ['s=1; Domain=h.test; Path=/pub/x', 't=2'],
  });
  await expect
    .poll(() => b.seen.map(({ url, headers, body }) => [url, headers.host, String(body)]))
    .toEqual([['/copy/p?q', '127.0.0.1', '']]);
  expect(said()).toEqual([]);
});

it('makes stream routes of the service maps, and gives routes their timeouts', async () => {
  const controller = {
    nginxTcpServices: { namespace: 'default', name: 'tcp' },
    nginxUdpServices: { namespace: 'default', name: 'udp' },
  };
  const maps = [configMap('tcp', { 5432: 'default/a:http', 9: 'a:80' }), configMap('udp', { 53: 'default/b:80' })];
  const { reconciler, said } = await startSites([...maps, site('h', { 'proxy-read-timeout': '7' })], controller);
  const values = (wanted) =>
    reconciler
      .entities()
      .filter(({ kind }) => kind === wanted)
      .map(({ value }) => value);
  expect(values('stream_routes')).toMatchObject([
    { server_port: 5432, transport: 'tcp', upstream_id: 'Service/default/a:80;tcp' },
    { server_port: 53, transport: 'udp', upstream_id: 'Service/default/b:80;udp' },
  ]);
  expect(values('routes')[0].timeout).toEqual({ connect: 5, send: 60, read: 7 });
  expect(said()).toEqual([expect.stringMatching(/^error data.9: .*NAMESPACE/)]);
});

it('spreads one key over a subset of the pods', async () => {
  const hashing = { 'upstream-hash-by': '$arg_user', 'upstream-hash-by-subset': 'true' };
  const { whoAll } = await startSites(({ a, b, c }) => [
    pods('set', a, b, c),
    site('h', { ...hashing, 'upstream-hash-by-subset-size': '2' }, to('set')),
  ]);
  expect(new Set(await whoAll(...Array(40).fill('h.test/?user=ada'))).size).toBe(2);
});
