// A new process on the same files and state folder serves what the last one did.
import { cpSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { custom } from '../support/objects.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

const site = { routes: [{ id: 'r', uri: '/*', plugins: { mocking: { response_status: 204, response_example: '' } } }] };
const block = (range) =>
  JSON.stringify(
    custom('ApisixGlobalRule', 'block', { plugins: [{ name: 'ip-restriction', config: { blacklist: [range] } }] }),
  );

function setUp() {
  const [manifests, state] = [scratchFolder({ 'site.json': JSON.stringify(site) }), scratchFolder()];
  return {
    state,
    start: (...args) => startPortico({ args: ['--manifests', manifests, '--state-dir', state, ...args] }),
    records: () => readdirSync(state, { recursive: true }).filter((name) => name.endsWith('.record')),
    write(text) {
      writeFileSync(join(manifests, 'next'), text);
      renameSync(join(manifests, 'next'), join(manifests, 'block.yaml'));
    },
  };
}

it.each([
  ['a bad value', block('127.0.0.0/33')],
  ['a syntax error', `${block('10.0.0.0/8')}]`],
  ['a bad label', block('10.0.0.0/8').replace('"metadata":{', '"metadata":{"labels":[],')],
])('keeps a guard through %s and two restarts, and cleans up once it is mended', async (_, broken) => {
  const { start, write, records } = setUp();
  write(block('127.0.0.0/8'));
  let portico = await start();
  expect([(await portico.send()).status, records()]).toEqual([403, []]);
  write(broken);
  await expect.poll(records).toHaveLength(1);
  for (const signal of ['SIGKILL', 'SIGTERM']) {
    await portico.stop(signal);
    portico = await start();
    expect((await portico.send()).status).toBe(403);
  }
  write(block('10.0.0.0/8'));
  await expect.poll(async () => [(await portico.send()).status, records()]).toEqual([204, []]);
});

it('says so and goes on where it cannot write', async () => {
  const { start, write, state } = setUp();
  writeFileSync(join(state, 'last-good'), 'not a folder');
  write(block('127.0.0.0/8'));
  const portico = await start();
  write(block('127.0.0.0/33'));
  await expect.poll(() => portico.logs.some(({ msg }) => /the state cannot be written/.test(msg))).toBe(true);
  expect([(await portico.send()).status, await portico.metric('portico_state_unsaved')]).toEqual([403, 1]);
});

it('reads the records of format version 1', async () => {
  const { start, write, state } = setUp();
  cpSync('test/store/fixtures/version-1', join(state, 'last-good'), { recursive: true });
  const claim = (id, hosts, http_status) =>
    custom('ApisixRoute', id, {
      http: [
        {
          name: 'r',
          match: { hosts, paths: ['/*'] },
          plugins: [{ name: 'fault-injection', config: { abort: { http_status } } }],
        },
      ],
    });
  const objects = [
    claim('a/web', ['shop.test'], 201),
    claim('b/web', ['shop.test'], 202),
    claim('c/web', ['c.test'], 'none'),
    custom('ApisixGlobalRule', 'portico/all', { plugins: [{ name: 'bouncer' }] }),
  ];
  write(JSON.stringify(objects));
  const portico = await start('--tenancy', 'strict', '--own-namespace', 'portico');
  expect((await portico.send()).status).toBe(503);
  write(JSON.stringify(objects.slice(0, 3)));
  await expect.poll(async () => (await portico.send({ host: 'shop.test' })).status).toBe(202);
  expect((await portico.send({ host: 'c.test' })).status).toBe(203);
});
