import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mergePatch, replaceMember } from '../../../src/admin/api/patch.ts';
import { valueAt } from '../../../src/admin/paths.ts';
import { ADMIN_KEY, startAdmin, VIEWER_KEY } from '../../support/admin.ts';
import { makeCertificate } from '../../support/certificates.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const route = { uri: '/', upstream };

it('needs a key in the header, and an admin key to write', async () => {
  const { call, folder } = await startAdmin();
  for (const [key, description] of [
    ['', 'missing apikey'],
    [ADMIN_KEY.slice(0, -1), 'wrong apikey'],
    [`${ADMIN_KEY}x`, 'wrong apikey'],
    [VIEWER_KEY, 'invalid method for role viewer'],
  ]) {
    const headers = { cookie: `x_api_key=${ADMIN_KEY}` };
    const reply = await call('PUT', `/routes/r?api_key=${ADMIN_KEY}`, route, { key, headers });
    expect(reply).toMatchObject({ status: 401, json: { error_msg: 'failed to check token', description } });
  }
  expect((await call('GET', '/routes', undefined, { key: VIEWER_KEY })).json).toEqual({ list: [], total: 0 });
  expect((await call('HEAD', '', undefined, { key: '' })).status).toBe(200);
  expect((await call('HEAD', '/routes', undefined, { key: '' })).status).toBe(401);
  expect(existsSync(folder)).toBe(false);
});

it('admits only the listed addresses, whatever a header claims', async () => {
  const { call } = await startAdmin({ allow: ['127.0.0.2/31'] });
  expect((await call('GET', '/routes', undefined, { from: '127.0.0.3' })).status).toBe(200);
  expect((await call('GET', '/routes', undefined, { headers: { 'x-forwarded-for': '127.0.0.2' } })).status).toBe(403);
});

it('shows secret fields only to an admin, and private keys to nobody', async () => {
  const { call, log } = await startAdmin();
  const { cert, key } = await makeCertificate('a.test');
  const written = [
    await call('PUT', '/consumers', { username: 'ann', plugins: { 'key-auth': { key: 'hush' } } }),
    await call('PUT', '/ssls/s', { sni: 'a.test', cert, key }),
    await call('PUT', '/upstreams/u', { ...upstream, tls: { client_cert: cert, client_key: key } }),
  ];
  expect(written.map(({ status }) => status)).toEqual([201, 201, 201]);
  const lists = async (key) => {
    const replies = ['/consumers', '/ssls', '/upstreams'].map((path) => call('GET', path, undefined, { key }));
    return (await Promise.all(replies)).map(({ body }) => body).join();
  };
  expect(await lists(ADMIN_KEY)).toContain('hush');
  expect(await lists(ADMIN_KEY)).not.toContain('PRIVATE KEY');
  expect(JSON.stringify([await lists(VIEWER_KEY), written.map(({ body }) => body), log.lines])).not.toMatch(
    /hush|PRIVATE KEY/,
  );
});

it('refuses bodies that are too large, too deep, not JSON or aimed at a prototype', async () => {
  const { call } = await startAdmin();
  await call('PUT', '/routes/r', route);
  const large = JSON.stringify({ desc: 'x'.repeat(1.5 * 2 ** 20) });
  const cases = [
    ['', large, /larger than/, { 'transfer-encoding': 'chunked', connection: 'keep-alive' }],
    ['', large, /larger than/, { connection: 'keep-alive' }],
    ['', `${'['.repeat(100_000)}${']'.repeat(100_000)}`, /nested/],
    ['', '{"desc": "hush', /not JSON/],
    ['', Buffer.from([0x22, 0xff, 0x22]), /UTF-8/],
    ['', '{"timeout": {"read": 1e999}}', /timeout.read is too large/],
    ['', '{"labels": {"__proto__": {"polluted": "yes"}}}', /labels.__proto__/],
    ['/__proto__/polluted', '"yes"', /__proto__/],
    ['/constructor/prototype/polluted', '"yes"', /constructor: unknown field/],
    ['/a'.repeat(5000), '1', /sub-path/],
    ['/%E0%A4%A', '1', /percent/],
  ];
  for (const [path, body, cause, headers] of cases) {
    const { status, json } = await call('PATCH', `/routes/r${path}`, body, { headers });
    expect([status, json.error_msg]).toEqual([400, expect.stringMatching(cause)]);
    expect(json.error_msg).not.toContain('hush');
  }
  expect({}.polluted).toBeUndefined();
  expect((await call('PUT', '/routes/__proto__', route)).status).toBe(201);
});

it('bounds what is stored', async () => {
  const { call } = await startAdmin({ bounds: { objects: 2, objectBytes: 600, totalBytes: 800 } });
  const put = async (id, length = 1) =>
    (await call('PUT', `/routes/${id}`, { ...route, uri: '/'.padEnd(length, 'x') })).json;
  expect((await put('a', 600)).error_msg).toMatch(/at most 600 bytes/);
  await put('a', 300);
  expect((await put('b', 300)).error_msg).toMatch(/at most 800 bytes/);
  expect((await put('b')).key).toBe('/apisix/routes/b');
  expect((await put('c')).error_msg).toMatch(/at most 2 objects/);
  expect((await put('a')).key).toBe('/apisix/routes/a');
});

it('answers any JSON with a refusal or a success', async () => {
  const { call } = await startAdmin();
  const kinds = ['routes', 'services', 'upstreams', 'consumers', 'ssls', 'protos', 'global_rules', 'plugin_metadata'];
  const field = fc.constantFrom(
    'id',
    'uri',
    'plugins',
    'upstream',
    'nodes',
    'username',
    'key',
    'keys',
    'tls',
    'content',
  );
  const body = fc.dictionary(field, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...kinds), fc.constantFrom('', '/a'), body, async (kind, id, value) => {
      expect([200, 201, 400]).toContain((await call('PUT', `/${kind}${id}`, value)).status);
    }),
    { numRuns: 60 },
  );
});

it('patches without changing its inputs, and to the same result twice', () => {
  const name = fc.constantFrom('a', 'b', 'constructor', 'toString');
  const object = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(1, 'x', null, [1]), tie('object')),
    object: fc.dictionary(name, tie('value'), { noNullPrototype: true }),
  })).object;
  fc.assert(
    fc.property(object, object, fc.array(name, { minLength: 1, maxLength: 3 }), (target, patch, path) => {
      const before = JSON.stringify([target, patch]);
      const merged = mergePatch(target, patch);
      expect(JSON.stringify(mergePatch(merged, patch))).toBe(JSON.stringify(merged));
      for (const [key, held] of Object.entries(target)) if (!Object.hasOwn(patch, key)) expect(merged[key]).toBe(held);
      for (const [key, held] of Object.entries(patch)) expect(Object.hasOwn(merged, key)).toBe(held !== null);
      expect(valueAt(replaceMember({}, path, patch), path)).toBe(patch);
      expect(JSON.stringify([target, patch])).toBe(before);
    }),
  );
});
