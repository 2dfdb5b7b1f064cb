import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAdmin, VIEWER_KEY } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { scratchFolder } from '../../support/portico.ts';
import { json, startVault } from '../../support/vault.ts';

const keyring = ['a-key-for-the-fixture'];
const manager = { uri: 'http://127.0.0.1:1', prefix: 'kv', token: 'vault-token' };

async function start(secrets) {
  const [vault, admin, backend] = [await startVault(secrets), await startAdmin(), await startBackend()];
  await admin.call('PUT', '/secrets/vault/1', vault.manager);
  const route = (plugins) => admin.call('PUT', '/routes/r', { uri: '/', plugins, upstream: backend.upstream });
  return { ...admin, vault, backend, route };
}

test('every verb of /secrets', async () => {
  const { call, folder } = await startAdmin({ keyring });
  const put = await call('PUT', '/secrets/vault/a', manager);
  expect([put.status, put.json.key, put.json.value.id]).toEqual([201, '/apisix/secrets/vault/a', 'vault/a']);
  await call('PUT', '/secrets/aws', {
    id: 'b',
    access_key_id: 'id',
    secret_access_key: 'aws-key',
    endpoint_url: manager.uri,
  });
  const stored = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect([stored.length, /vault-token|aws-key/.test(stored.join())]).toEqual([2, false]);
  expect((await call('GET', '/secrets')).json.total).toBe(2);
  expect((await call('GET', '/secrets/aws')).json.list.map(({ key }) => key)).toEqual(['/apisix/secrets/aws/b']);
  await call('PATCH', '/secrets/vault/a/token', '"other"');
  await call('PATCH', '/secrets/vault/a', { prefix: 'p' });
  expect((await call('GET', '/secrets/vault/a')).json.value).toMatchObject({ token: 'other', prefix: 'p' });
  expect((await call('GET', '/secrets/vault/a', undefined, { key: VIEWER_KEY })).json.value.token).toBe('[redacted]');
  expect((await call('DELETE', '/secrets/vault/a')).status).toBe(200);
  expect((await call('GET', '/secrets/vault/a')).status).toBe(404);
  for (const [method, path, body, cause] of [
    ['POST', '/secrets/vault', manager, 'not supported `POST`'],
    ['PATCH', '/secrets/vault', {}, 'no secret id'],
    ['PUT', '/secrets/other/a', manager, 'vault, aws or gcp'],
    ['PUT', '/secrets/vault/a', { ...manager, id: 'b' }, 'the path has another'],
    ['PUT', '/secrets/vault/a', { ...manager, uri: '/get' }, 'uri: '],
    ['PUT', '/secrets/vault/a', { ...manager, token: '$env://HOME' }, '--secret-env does not allow'],
  ])
    expect((await call(method, path, body)).json.error_msg).toContain(cause);
});

test('reads a manager of format version 1', async () => {
  const folder = scratchFolder();
  cpSync(join(import.meta.dirname, '../store/fixtures/version-1-secrets'), folder, { recursive: true });
  const { call } = await startAdmin({ folder, keyring });
  expect((await call('GET', '/secrets/vault/1')).json.value).toMatchObject(manager);
});

test('a credential serves at once, rotates, outlasts an outage, and is revoked with its secret', async () => {
  const { call, vault, route, status } = await start({ ann: { key: 'first' } });
  const signIn = (apikey) => status({ headers: { apikey } });
  const reference = '$secret://vault/1/ann/key';
  await route({ 'key-auth': {} });
  const put = await call('PUT', '/consumers', { username: 'ann', plugins: { 'key-auth': { key: reference } } });
  expect(put.json.value.plugins['key-auth'].key).toBe(reference);
  expect([await signIn('first'), await signIn(reference)]).toEqual([200, 401]);
  vault.secrets.ann.key = 'second';
  await expect.poll(() => signIn('second')).toBe(200);
  expect(await signIn('first')).toBe(401);

  // A changed manager is asked before the write returns.
  vault.fault = json({ errors: ['sealed'] }, 503);
  await call('PATCH', '/secrets/vault/1', { timeout: 9 });
  expect(await signIn('second')).toBe(200);
  vault.fault = undefined;
  delete vault.secrets.ann;
  await call('PUT', '/secrets/vault/1', vault.manager);
  expect([await signIn('second'), await signIn(reference)]).toEqual([401, 401]);
});

test('a reference need not fit the schema, and its route is closed until the value does', async () => {
  const { call, vault, route, status } = await start({ cfg: { verb: 'hunter2' } });
  const rewrite = { 'proxy-rewrite': { method: '$secret://vault/1/cfg/verb' } };
  expect([(await route(rewrite)).status, await status('/')]).toEqual([201, 503]);
  const { warnings } = (await route(rewrite)).json;
  expect(warnings).toEqual([expect.stringMatching(/^plugins.proxy-rewrite.method: with the value .* withheld/)]);
  vault.secrets.cfg.verb = 'POST';
  await expect.poll(() => status('/')).toBe(200);
  expect((await route({ 'proxy-rewrite': { ...rewrite['proxy-rewrite'], uri: 5 } })).json.error_msg).toContain(
    'uri: must be string',
  );
  await call('DELETE', '/secrets/vault/1');
  expect(await status('/')).toBe(503);
  const jwt = { key: 'k', secret: 's', algorithm: '$secret://vault/2/a/b' };
  expect((await call('PUT', '/consumers/a', { plugins: { 'jwt-auth': jwt } })).status).toBe(201);
});

test('certificates and upstreams take their keys from one fetch, and go without them', async () => {
  const { cert, key } = await makeCertificate('a.test', { hosts: ['a.test'], ca: true });
  const { call, vault, reconciler, backend } = await start({ tls: { cert, key } });
  const pair = { cert: '$secret://vault/1/tls/cert', key: '$secret://vault/1/tls/key' };
  await call('PUT', '/ssls/s', { sni: 'a.test', ...pair, client: { ca: pair.cert } });
  await call('PUT', '/upstreams/u', { ...backend.upstream, tls: { client_cert: pair.cert, client_key: pair.key } });
  const served = (kind) => reconciler.entities().find((entity) => entity.kind === kind);
  expect(served('ssls')).toMatchObject({ value: { cert, key }, fromSecrets: [['cert'], ['key'], ['client', 'ca']] });
  expect(served('upstreams').value.tls).toEqual({ client_cert: cert, client_key: key });
  expect(served('upstreams').fromSecrets).toHaveLength(2);
  delete vault.secrets.tls;
  await expect.poll(() => served('ssls').value.cert).toBeUndefined();
  expect([served('ssls').value.client, served('upstreams').value.nodes]).toEqual([{ ca: '' }, []]);
});
