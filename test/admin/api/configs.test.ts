import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startAdmin, VIEWER_KEY } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';
import { scratchFolder } from '../../support/portico.ts';

const putter =
  (call) =>
  (digest, body, headers = {}) =>
    call('PUT', '/configs', body, { headers: { 'x-digest': digest, ...headers } });
const consumer = (username, key) => ({ username, plugins: { 'key-auth': { key } } });

it('replaces the sections whose version rises, for every replica, and leaves other objects alone', async () => {
  const { call, status, folder } = await startAdmin();
  const put = putter(call);
  const { upstream } = await startBackend();
  await call('PUT', '/routes/own', { uri: '/own', upstream });
  expect((await call('GET', '/configs')).json.routes_conf_version).toBe(0);

  const routes = [{ id: 'a', uri: '/a', upstream_id: 'u', plugins: { 'key-auth': {} }, modifiedIndex: 7 }];
  const first = { routes, upstreams: [{ id: 'u', ...upstream }], consumers: [consumer('ann', 'k1')] };
  expect(await put('one', first)).toMatchObject({ status: 202, headers: { 'x-digest': 'one' } });
  const signIn = { path: '/a', headers: { apikey: 'k1' } };
  expect([await status('/a'), await status(signIn)]).toEqual([401, 200]);
  expect((await put('one', {})).status).toBe(204);
  expect((await call('GET', '/configs')).json).toMatchObject({ ...first, routes_conf_version: 1, 'X-Digest': 'one' });
  expect((await call('GET', '/configs', undefined, { key: VIEWER_KEY })).body).not.toContain('k1');
  expect([(await call('PATCH', '/routes/a', {})).status, (await call('DELETE', '/routes/a')).status]).toEqual([
    409, 409,
  ]);

  // The key moves to another consumer in one step.
  const second = { routes_conf_version: 1, upstreams_conf_version: 1, consumers: [consumer('bob', 'k1')] };
  expect((await put('two', second)).status).toBe(202);
  const other = await startAdmin({ folder });
  expect([await status(signIn), await other.status(signIn)]).toEqual([200, 200]);
  expect((await other.call('HEAD', '/configs')).headers['x-digest']).toBe('two');
  expect((await putter(other.call)('three', { consumers_conf_version: 1 })).json.error_msg).toBe(
    'consumers_conf_version must be greater than or equal to (2)',
  );

  expect((await put('three', {})).status).toBe(202);
  expect([await status('/a'), await status('/own')]).toEqual([404, 200]);
});

it('names every bad item, and stores nothing of such a document', async () => {
  const { call } = await startAdmin();
  const good = { id: 'a', uri: '/', upstream_id: 'later' };
  const body = { routes: [good, { id: 'b', uri: 1 }, good], ssls_conf_version: 'x' };
  const { status, json } = await call('POST', '/configs/validate', body);
  expect([status, json.errors]).toEqual([
    400,
    [
      { resource_type: 'ssls', error: 'ssls_conf_version must be a number' },
      { resource_type: 'routes', resource_id: 'a', index: 2, error: 'found duplicate id a in routes' },
      { resource_type: 'routes', resource_id: 'b', index: 1, error: expect.stringMatching(/uri: must be string/) },
    ],
  ]);
  expect((await putter(call)('one', body)).status).toBe(400);
  expect((await call('PUT', '/configs', { routes: [good] })).json.error_msg).toBe('missing digest header');
  expect((await call('POST', '/configs/validate', { routes: [good] })).status).toBe(200);
  expect((await call('GET', '/routes')).json.total).toBe(0);
});

it('speaks YAML, and refuses aliases that never end', async () => {
  const { call } = await startAdmin();
  const yaml = { 'content-type': 'application/yaml' };
  expect((await putter(call)('one', 'services:\n- id: a\n', yaml)).status).toBe(202);
  const { body } = await call('GET', '/configs', undefined, { headers: { accept: 'application/yaml' } });
  expect(body).toContain('services:\n  - id: a\n');
  expect((await putter(call)('two', 'services: &a [*a]', yaml)).status).toBe(400);
});

it('lets two replicas take the same document at once', async () => {
  const one = await startAdmin();
  const other = await startAdmin({ folder: one.folder });
  const body = { services: Array.from({ length: 20 }, (_, index) => ({ id: `s${index}` })) };
  const replies = await Promise.all([one, other].map(({ call }) => putter(call)('same', body)));
  expect(replies.map(({ status }) => status).sort()).toEqual([202, 204]);
  for (const { call } of [one, other]) expect((await call('GET', '/services')).json.total).toBe(20);
});

it('reads its records of format version 1', async () => {
  const folder = scratchFolder();
  cpSync(join(import.meta.dirname, '../store/fixtures/configs-1'), folder, { recursive: true });
  const { call } = await startAdmin({ folder });
  expect((await call('GET', '/configs')).json).toMatchObject({
    'X-Digest': 'a',
    routes_conf_version: 1,
    routes: [{ id: 1, uri: '/', modifiedIndex: 3 }],
  });
});
