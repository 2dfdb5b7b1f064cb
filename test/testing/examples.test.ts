import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { examplePlugin } from '../../src/plugins/operations/example-plugin.ts';
import { testPlugin } from '../../src/testing/index.ts';
import { startBackend } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { writeFiles } from '../support/plugin-files.ts';
import { scratchFolder } from '../support/portico.ts';

const example = (name) => new URL(`../../examples/plugins/${name}.ts`, import.meta.url);

async function start(...args) {
  const gateway = await testPlugin(...args);
  onTestFinished(gateway.close);
  return gateway;
}

it('runs a plugin beside built-in ones, with consumers and a backend', async () => {
  const gateway = await start(
    example('set-header'),
    { name: 'X-A', value: 'b' },
    {
      plugins: { 'key-auth': {} },
      consumers: { ann: { 'key-auth': { key: 'k' } } },
      backend: ({ body }) => ({ status: 201, body }),
    },
  );
  expect((await gateway.fetch('/')).status).toBe(401);
  const response = await gateway.fetch('/x?y', { method: 'POST', body: 'echo', headers: { apikey: 'k' } });
  expect([response.status, response.headers.get('x-a'), await response.text()]).toEqual([201, 'b', 'echo']);
  expect(gateway.received).toMatchObject([{ target: '/x?y', headers: { 'x-consumer-username': 'ann' } }]);
});

it('rejects a bad configuration, and a plugin that cannot be built', async () => {
  await expect(testPlugin(example('set-header'), { name: 'a b', value: '' })).rejects.toThrow(
    'set-header.name: is not a valid',
  );
  await expect(testPlugin(example('file-proxy'))).rejects.toThrow('plugin_attr.file-proxy: root: is required');
});

it('example-plugin logs each phase, chooses a node and serves its endpoint', async () => {
  const other = await startBackend({ body: 'other' });
  const gateway = await start(
    examplePlugin,
    { i: 1, ip: '127.0.0.1', port: other.port },
    { metadata: { ikey: 2, skey: 's' }, attributes: { val: 3 } },
  );
  expect(await (await gateway.fetch('/')).text()).toBe('other');
  const phases = ['rewrite', 'access', 'header_filter', 'body_filter', 'delayed_body_filter', 'log'];
  await expect
    .poll(() => [...new Set(gateway.logs.map(({ message }) => message))])
    .toEqual(phases.map((phase) => `plugin ${phase} phase`));
  expect(gateway.logs[0]).toMatchObject({ conf: { i: 1 }, metadata: { ikey: 2 }, val: 3 });
  expect((await gateway.control('/v1/plugin/example-plugin/hello')).body).toBe('world\n');
  expect((await gateway.control('/v1/plugin/example-plugin/hello', { query: 'json' })).body).toEqual({ msg: 'world' });
});

it('file-proxy serves its folder, and nothing else', async () => {
  const folder = scratchFolder();
  writeFiles(folder, { 'public/a/b.json': '{}', 'public/.hidden': 'no', 'public-not/secret': 'no' });
  symlinkSync('../public-not', join(folder, 'public/out'));
  const options = { uri: '/files/*', attributes: { root: join(folder, 'public') } };
  const gateway = await start(example('file-proxy'), {}, options);
  const get = (sent) => send(Number(new URL(gateway.url).port), sent);
  expect(await get('/files/a/b.json')).toMatchObject({
    status: 200,
    body: '{}',
    headers: { 'content-type': 'application/json' },
  });
  for (const path of [
    '/a',
    '/gone',
    '/.hidden',
    '/out/secret',
    '/..%5cpublic-not/secret',
    '/%252e%252e/public-not/secret',
  ])
    expect((await get(`/files${path}`)).json, path).toEqual({ error_msg: 'no such file' });
  expect((await get({ method: 'DELETE', path: '/files/a/b.json' })).status).toBe(405);
  const fixed = await start(example('file-proxy'), { path: '../public-not/secret' }, options);
  expect(await (await fixed.fetch('/files/')).json()).toEqual({ error_msg: 'no such file' });
});
