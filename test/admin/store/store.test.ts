import {
  copyFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { recordName } from '../../../src/admin/store/record.ts';
import { scanPaths } from '../../../src/sources/files/scan.ts';
import { startAdmin } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';
import { item } from '../../support/objects.ts';
import { scratchFolder } from '../../support/portico.ts';

const [OLD, NEW] = ['the-older-key-of-tests', 'the-newer-key-of-tests'];
const fileOf = (folder, kind, id) => join(folder, `${recordName('portico', { kind, id })}.record`);
const everything = (folder) =>
  readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join();
const ann = { username: 'ann', plugins: { 'key-auth': { key: 'green-door' } } };
const signIn = { path: '/in', headers: { apikey: 'green-door' } };

function edit(file, change) {
  writeFileSync(`${file}.next`, change(readFileSync(file, 'utf8')));
  renameSync(`${file}.next`, file);
}

it('gives every id a name of its own that a Secret can have', () => {
  const label = /^[a-z\d]([a-z\d-]{0,250}[a-z\d])?$/;
  const id = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 400 }), fc.stringMatching(/^[aA._-]{0,3}$/));
  fc.assert(
    fc.property(id, id, (one, other) => {
      const [a, b] = [one, other].map((id) => recordName('s'.repeat(63), { kind: 'plugin_configs', id }));
      expect(a.length).toBeLessThanOrEqual(240);
      for (const part of a.split('.')) expect(part).toMatch(label);
      expect(a === b).toBe(one === other);
    }),
  );
});

it('reads records of format version 1', async () => {
  const folder = scratchFolder();
  cpSync(join(import.meta.dirname, 'fixtures/version-1'), folder, { recursive: true });
  const { call, status } = await startAdmin({ folder, keyring: [NEW, OLD] });
  expect((await call('GET', '/consumers/ann')).json).toEqual({
    key: '/apisix/consumers/ann',
    value: { ...ann, create_time: 1790000000, update_time: 1790000001 },
    createdIndex: 1790000000000,
    modifiedIndex: 1790000001000,
  });
  // Nothing listens at the route's node.
  expect([await status('/in'), await status(signIn), await status('/expired')]).toEqual([401, 502, 404]);
});

it('acknowledges a write only once it serves, in a private file that outlives the process', async () => {
  const { upstream } = await startBackend();
  const held = [];
  const first = await startAdmin({ beforeApply: () => new Promise((resolve) => held.push(resolve)) });
  let isAcknowledged = false;
  const writing = first.call('PUT', '/routes/r', { uri: '/', upstream }).then(() => {
    isAcknowledged = true;
  });
  await expect.poll(() => held.length).toBe(1);
  expect([await first.status('/'), isAcknowledged]).toEqual([404, false]);
  held[0]();
  await writing;
  expect(await first.status('/')).toBe(200);

  const { folder } = first;
  expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([0o600]);
  expect(scanPaths([folder]).files.size).toBe(0);
  await first.stop();
  expect(await (await startAdmin({ folder })).status('/')).toBe(200);
});

it('loses no PATCH of two replicas, and sees the other’s writes at once', async () => {
  const a = await startAdmin();
  const b = await startAdmin({ folder: a.folder });
  await a.call('PUT', '/upstreams/u', { nodes: [] });
  expect((await b.call('PUT', '/routes/r', { uri: '/', upstream_id: 'u' })).status).toBe(201);
  const patches = Array.from({ length: 20 }, (_, n) =>
    (n % 2 ? a : b).call('PATCH', '/routes/r', { labels: { [`l${n}`]: 'x' } }),
  );
  expect(new Set((await Promise.all(patches)).map(({ status }) => status))).toEqual(new Set([200]));
  for (const { call } of [a, b]) {
    await expect.poll(async () => Object.keys((await call('GET', '/routes/r')).json.value.labels).length).toBe(20);
  }
  await a.call('DELETE', '/routes/r');
  expect((await b.call('DELETE', '/upstreams/u')).status).toBe(200);
});

it('goes past the lock of a killed writer, and reports a folder that cannot be written', async () => {
  const folder = scratchFolder();
  const lock = `${fileOf(folder, 'upstreams', 'u')}.lock`;
  writeFileSync(lock, '');
  utimesSync(lock, 1, 1);
  expect((await (await startAdmin({ folder })).call('PUT', '/upstreams/u', { nodes: [] })).status).toBe(201);

  const blocked = await startAdmin();
  writeFileSync(blocked.folder, '');
  const { status, json } = await blocked.call('PUT', '/upstreams/u', { nodes: [] });
  expect([status, json.error_msg]).toEqual([503, expect.stringContaining('--state-dir')]);
  expect((await blocked.call('GET', '/upstreams')).json.total).toBe(0);
});

it('enforces a ttl after a restart and without a writer, and clears it on a plain write', async () => {
  const { upstream } = await startBackend();
  const first = await startAdmin();
  const { folder } = first;
  for (const id of ['brief', 'kept']) await first.call('PUT', `/routes/${id}?ttl=3600`, { uri: `/${id}`, upstream });
  await first.call('PATCH', '/routes/kept', {});
  await first.stop();
  const expiry = (id) => JSON.parse(readFileSync(fileOf(folder, 'routes', id), 'utf8')).expiresAt;
  expect(expiry('kept')).toBeUndefined();
  expect(Math.round((expiry('brief') - Date.now()) / 600_000)).toBe(6);

  const reader = await startAdmin({ folder, isWriter: false });
  expect(await reader.status('/brief')).toBe(200);
  edit(fileOf(folder, 'routes', 'brief'), (text) => text.replace(/(?<="expiresAt":)\d+/, Date.now() + 800));
  await expect.poll(() => reader.status('/brief')).toBe(404);
  expect(readdirSync(folder)).toHaveLength(2);
  const writer = await startAdmin({ folder });
  await expect.poll(() => readdirSync(folder)).toHaveLength(1);
  expect([await writer.status('/brief'), await writer.status('/kept')]).toEqual([404, 200]);
});

it('does not hand an expired consumer’s credentials to the next of its name', async () => {
  const { call, folder } = await startAdmin();
  await call('PUT', '/consumers', { username: 'ann' });
  await call('PUT', '/consumers/ann/credentials/c', { plugins: ann.plugins });
  await call('PUT', '/consumers?ttl=0.01', { username: 'ann' });
  await expect.poll(() => readdirSync(folder)).toHaveLength(1);
  expect((await call('PUT', '/consumers', { username: 'ann' })).status).toBe(201);
  expect((await call('GET', '/consumers/ann/credentials')).json.total).toBe(0);
});

it('encrypts secret fields, rotates keys, and fails closed without the right one', async () => {
  const { upstream } = await startBackend();
  const plain = await startAdmin();
  const { folder } = plain;
  await plain.call('PUT', '/consumers', ann);
  await plain.call('PUT', '/routes/in', { uri: '/in', plugins: { 'key-auth': {} }, upstream });
  await plain.call('PUT', '/routes/all', { uri: '/*', upstream });
  await plain.call('PUT', '/routes/form', { uri: '/form', plugins: { csrf: { key: 'hush' } }, upstream });
  expect(everything(folder)).toContain('green-door');

  const old = await startAdmin({ folder, keyring: [OLD] });
  expect((await old.call('POST', '/keyring/reencrypt')).json).toEqual({ rewritten: 2, unreadable: 0 });
  expect(everything(folder)).not.toMatch(/green-door|hush/);
  const both = await startAdmin({ folder, keyring: [NEW, OLD] });
  expect(await both.status(signIn)).toBe(200);
  expect((await both.call('POST', '/keyring/reencrypt')).json.rewritten).toBe(2);
  expect((await both.call('POST', '/keyring/reencrypt')).json.rewritten).toBe(0);
  expect(await (await startAdmin({ folder, keyring: [NEW] })).status(signIn)).toBe(200);

  await expect.poll(async () => [await old.status(signIn), await old.status('/form')]).toEqual([401, 503]);
  expect(old.log.lines).toContainEqual(
    expect.objectContaining({ level: 'error', record: fileOf(folder, 'consumers', 'ann') }),
  );
  expect((await old.call('GET', '/routes/form')).json.error_msg).toMatch(/cannot be decrypted/);
  expect((await old.call('GET', '/consumers')).json.list[0].error_msg).toMatch(/cannot be decrypted/);
  expect((await old.call('PATCH', '/routes/form', {})).status).toBe(409);
  expect((await old.call('PUT', '/consumers', ann)).status).toBe(200);
  expect(await old.status(signIn)).toBe(200);
});

it('does not decrypt what was changed, or moved to another object', async () => {
  const { call, folder } = await startAdmin({ keyring: [OLD] });
  await call('PUT', '/consumers', ann);
  const [own, other] = [fileOf(folder, 'consumers', 'ann'), fileOf(folder, 'consumers', 'bob')];
  copyFileSync(own, other);
  edit(other, (text) => text.replaceAll('"ann"', '"bob"'));
  edit(own, (text) => text.replace(/(?<="sealed":".{20})./, (letter) => (letter === 'A' ? 'B' : 'A')));
  const fresh = await startAdmin({ folder, keyring: [OLD] });
  for (const name of ['ann', 'bob']) expect((await fresh.call('GET', `/consumers/${name}`)).status).toBe(503);
});

it('reports a later format and damage, and changes neither unless forced', async () => {
  const { upstream } = await startBackend();
  const first = await startAdmin();
  const { folder } = first;
  for (const id of ['later', 'damaged']) await first.call('PUT', `/routes/${id}`, { uri: `/${id}`, upstream });
  edit(fileOf(folder, 'routes', 'later'), (text) => text.replace('"version":1', '"version":2,"expiresAt":1'));
  edit(fileOf(folder, 'routes', 'damaged'), (text) => text.slice(0, 20));
  await expect.poll(() => first.reconciler.reports().filter((report) => report.servesLastGood)).toHaveLength(2);
  expect([await first.status('/later'), await first.status('/damaged')]).toEqual([200, 200]);

  const before = everything(folder);
  const { call, status, log } = await startAdmin({ folder });
  expect(await status('/later')).toBe(503);
  expect(log.lines.filter(({ level }) => level === 'error').map(({ message }) => message)).toEqual([
    expect.stringContaining('damaged'),
    expect.stringContaining('format version 2'),
  ]);
  for (const path of ['/routes/later', '/routes/damaged']) {
    for (const method of ['PUT', 'PATCH']) expect((await call(method, path, { uri: '/', upstream })).status).toBe(409);
    expect((await call('DELETE', path)).status).toBe(409);
  }
  expect(everything(folder)).toBe(before);
  expect((await call('DELETE', '/routes/later?force=true')).status).toBe(200);
  expect(await status('/later')).toBe(404);
});

it('lets an item of a file hide a stored object for as long as it is there', async () => {
  const { upstream } = await startBackend();
  const { call, cache, status } = await startAdmin();
  await call('PUT', '/routes/r', { uri: '/stored', upstream });
  const served = async () => [await status('/stored'), await status('/filed')];
  cache.set(item('routes', { id: 'r', uri: '/filed', upstream }));
  await expect.poll(served).toEqual([404, 200]);
  expect((await call('GET', '/routes')).json).toMatchObject({ total: 1, list: [{ read_only: true }] });
  expect((await call('PATCH', '/routes/r', {})).status).toBe(409);
  cache.delete('routes//r');
  await expect.poll(served).toEqual([200, 404]);
});
