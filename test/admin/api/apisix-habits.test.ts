import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ADMIN_KEY, startAdmin } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';

it('takes raw line breaks and tabs in a string, and keeps escapes as they are', async () => {
  const { call } = await startAdmin();
  const { json } = await call('PUT', '/services/a', '{\n\t"desc": "a\r\n\t\\"b\\\\",\n"name": "\\n\n"\n}');
  expect(json.value).toMatchObject({ desc: 'a\r\n\t"b\\', name: '\n\n' });
});

it('takes an empty list for an empty object, and the reverse, at any depth', async () => {
  const { call, send } = await startAdmin();
  const { port } = await startBackend();
  const plugins = { cors: [], 'proxy-rewrite': { _meta: [], headers: { set: { a: 'b' } } }, 'request-id': [] };
  const upstream = { nodes: [{ host: '127.0.0.1', port, weight: 1, metadata: [] }], timeout: [] };
  const route = { uri: '/', methods: {}, vars: {}, labels: [], plugins, upstream };
  expect((await call('PUT', '/routes/a', route)).status).toBe(201);
  const reply = await send({ headers: { origin: 'http://a.test' } });
  expect([reply.status, reply.headers['access-control-allow-origin']]).toEqual([200, '*']);
  expect((await call('PUT', '/services/a', [])).status).toBe(201);
  expect((await call('PATCH', '/routes/a/labels/x', '"y"')).json.value.labels).toEqual({ x: 'y' });

  const open = await call('PUT', '/routes/b', { ...route, plugins: { 'ip-restriction': { whitelist: {} } } });
  expect([open.status, open.json.error_msg]).toEqual([400, expect.stringMatching(/whitelist: must NOT have fewer/)]);
});

it('refuses new writes that cannot work, and lets a stored one be changed', async () => {
  const { call, folder } = await startAdmin();
  const { cert, key } = await makeCertificate('a.test');
  await call('PUT', '/ssls/server', { sni: 'a.test', cert, key });
  const nodes = { '127.0.0.1:1': 1 };
  const hashed = (key, hash_on = 'vars') => ({ upstream: { nodes, type: 'chash', key, hash_on } });
  const rewritten = (text) => ({ plugins: { 'proxy-rewrite': { regex_uri: ['(.*)', text] } } });
  for (const [service, cause] of [
    [hashed('remote_adr'), /upstream.key: is not a known variable/],
    [hashed('a b', 'header'), /name of a header/],
    [hashed('$a', 'cookie'), /name of a cookie/],
    [{ upstream: { nodes: [{ host: '::1', port: 1, weight: 1 }] } }, /nodes\[0].host: .* brackets/],
    [{ upstream: { nodes, create_time: 1 } }, /upstream.create_time: the property is forbidden/],
    [{ upstream: { nodes, scheme: 'https', tls: { client_cert_id: 'server' } } }, /wrong ssl type/],
    [rewritten('/$`1'), /regex_uri\[1]/],
  ]) {
    expect(await call('PUT', '/services/a', service)).toMatchObject({
      status: 400,
      body: expect.stringMatching(cause),
    });
  }
  for (const service of [hashed('consumer_name'), hashed('http_x_id'), hashed('X-Id', 'header'), rewritten('/$$/$1')])
    expect((await call('PUT', '/services/a', service)).status).toBeLessThan(300);

  await call('PUT', '/upstreams/old', { nodes: [{ host: '[::1]', port: 1, weight: 1 }] });
  const file = join(
    folder,
    readdirSync(folder).find((name) => name.includes('upstreams-old')),
  );
  writeFileSync(file, readFileSync(file, 'utf8').replace('[::1]', '::1'));
  const later = await startAdmin({ folder });
  expect((await later.call('PATCH', '/upstreams/old', { retries: 1 })).json.value.nodes[0].host).toBe('::1');
});

it('serves a listed node whose host ends in its port', async () => {
  const { call, status } = await startAdmin();
  const { port } = await startBackend();
  await call('PUT', '/routes/a', { uri: '/', upstream: { nodes: [{ host: `127.0.0.1:${port}`, weight: 1 }] } });
  expect(await status('/')).toBe(200);
});

it("answers the small calls as APISIX's clients expect", async () => {
  const { call } = await startAdmin();
  await call('PUT', '/services/a', { labels: { a: 'b' } });
  expect((await call('GET', '/services?label=')).json.total).toBe(0);
  expect((await call('GET', '/consumers/nobody/credentials')).status).toBe(404);
  expect((await call('PUT', '/schema/route')).status).toBe(404);
  const known = await call('GET', '/routes', undefined, { key: '', headers: { x_api_key: ADMIN_KEY } });
  expect(known.headers).toMatchObject({ server: 'APISIX/3.18.0', 'x-api-version': 'v3' });
  const stranger = await call('GET', '/routes', undefined, { key: '' });
  expect([stranger.status, stranger.headers.server, stranger.headers['x-api-version']]).toEqual([
    401,
    'APISIX',
    undefined,
  ]);
  const { json } = await call('GET', '/plugins?all=true');
  expect([json['server-info'].scope, json.cors.scope]).toEqual(['global', undefined]);
  expect(json['basic-auth'].consumer_schema.encrypt_fields).toEqual(['password']);
});
