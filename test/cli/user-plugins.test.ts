// The real binary with two workers. The tests share it, and run in order.

import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import createWabt from 'wabt';
import { upstreamOf } from '../support/backend.ts';
import { moduleText, mountConfigMap } from '../support/plugin-files.ts';
import { startPortico } from '../support/portico.ts';

const MOST_REQUESTS = 20_000;
const stamp = (members = '') => `
  import { threadId } from 'node:worker_threads';
  import { definePlugin, type Context } from 'portico-ingress/sdk';
  import { tag } from './tag.ts';
  export default definePlugin({
    name: 'stamp', version: 1, priority: 1, schema: { type: 'object' },
    destroy: () => console.log('destroyed ' + tag),
    controlApi: () => [{ methods: ['GET'], uri: '/v1/stamp', handler: () => ({ status: 200, body: { tag, threadId } }) }],
    create: () => ({
      access: (ctx: Context) => { if (ctx.request.query === 'exit') process.exit(1); },
      header_filter: (ctx: Context) => ctx.response.headers.set('x-version', tag),
    }),
    ${members}
  });`;
const tag = (text) => `export const tag: string = '${text}';`;

const LUA_STAMP = `
  local _M = { name = "lua-stamp", version = 0.1, priority = 1, schema = { type = "object" } }
  function _M.header_filter() ngx.header["x-version"] = require("lua-tag") end
  return _M`;

const wabt = await createWabt();
function wasmStamp(text) {
  const source = `(module
    (import "env" "proxy_replace_header_map_value" (func $set (param i32 i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1)
    (data (i32.const 16) "x-version${text}")
    (func (export "proxy_abi_version_0_2_1"))
    (func (export "proxy_on_response_headers") (param i32 i32 i32) (result i32)
      (drop (call $set (i32.const 2) (i32.const 16) (i32.const 9) (i32.const 25) (i32.const ${text.length})))
      (i32.const 0)))`;
  return Buffer.from(wabt.parseWat('stamp.wat', source).toBinary({}).buffer);
}

const folder = mkdtempSync(join(tmpdir(), 'portico-'));
const backend = createServer((_, response) => setTimeout(() => response.end('hello'), 20));
const files = {};
let portico;

/** A file that is `undefined` is deleted. */
function edit(changes) {
  Object.assign(files, changes);
  mountConfigMap(folder, Object.fromEntries(Object.entries(files).filter(([, content]) => content !== undefined)));
}

beforeAll(async () => {
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  const upstream = upstreamOf(backend.address().port);
  const routes = ['stamp', 'lua-stamp', 'wasm-stamp', 'late', 'request-id'].map((name) => ({
    id: name,
    uri: `/${name}`,
    upstream,
    plugins: { [name]: name === 'wasm-stamp' ? { conf: 'none' } : {} },
  }));
  const config = { wasm: { plugins: [{ name: 'wasm-stamp', priority: 1, file: join(folder, 'stamp.wasm') }] } };
  edit({
    'stamp.ts': stamp(),
    'tag.ts': tag('one'),
    'stamp.wasm': wasmStamp('one'),
    'lua-stamp.lua': LUA_STAMP,
    'lua-tag.lua': 'return "one"',
    'config.yaml': JSON.stringify(config),
  });
  const args = ['--workers', '2', '--plugin-dir', folder, '--access-log', 'off', '--control', '127.0.0.1:0'];
  portico = await startPortico({
    documents: { routes },
    args,
    env: { PORTICO_CONFIG: join(folder, 'config.yaml') },
    stopWithTest: false,
  });
});

afterAll(async () => {
  await portico?.stop();
  backend.close();
  rmSync(folder, { recursive: true });
});

const count = (message, fields) =>
  portico.logged(message).filter((entry) => Object.entries(fields).every(([key, value]) => entry[key] === value))
    .length;
const statusOf = async (path) => (await portico.send(path)).status;

/** The version on each worker: they take turns at control endpoints. */
async function versions() {
  const ask = async () => (await fetch(`http://127.0.0.1:${portico.ports.control}/v1/stamp`)).json();
  return [...new Map([await ask(), await ask()].map((one) => [one.threadId, one.tag])).values()];
}

/** Makes the edit under load, and gives every outcome that a client saw. */
async function swapUnderLoad(name, changes) {
  const outcomes = [];
  let isDone = false;
  const client = async () => {
    while (!isDone && outcomes.length < MOST_REQUESTS)
      outcomes.push(
        await portico.send(`/${name}`).then(({ status, headers }) => `${status} ${headers['x-version']}`, String),
      );
  };
  const clients = Promise.all(Array.from({ length: 6 }, client));
  const more = async () => expect.poll(() => outcomes.length).toBeGreaterThan(outcomes.length + 24);
  try {
    const loads = count('a plugin was loaded', { plugin: name });
    await more();
    edit(changes);
    await expect.poll(() => count('a plugin was loaded', { plugin: name })).toBeGreaterThan(loads);
    await more();
  } finally {
    isDone = true;
    await clients;
  }
  return [...new Set(outcomes)];
}

it('swaps a TypeScript plugin under load, and destroys the old version on each worker', async () => {
  expect(await swapUnderLoad('stamp', { 'tag.ts': tag('two') })).toEqual(['200 one', '200 two']);
  expect(await versions()).toEqual(['two', 'two']);
  await expect.poll(() => count('a worker printed', { text: 'destroyed one' })).toBe(2);
});

it('swaps a Lua plugin under load', async () => {
  expect(await swapUnderLoad('lua-stamp', { 'lua-tag.lua': 'return "two"' })).toEqual(['200 one', '200 two']);
});

it('swaps a Wasm plugin under load', async () => {
  expect(await swapUnderLoad('wasm-stamp', { 'stamp.wasm': wasmStamp('two') })).toEqual(['200 one', '200 two']);
});

it('opens a route when its plugin arrives, and closes it when the plugin goes', async () => {
  expect(await statusOf('/late')).toBe(503);
  const answering = 'create: () => ({ access: () => ({ status: 418 }) })';
  edit({ 'late.mjs': moduleText('late'), 'mine.js': moduleText('request-id', answering) });
  await expect.poll(() => statusOf('/late')).toBe(200);
  await expect.poll(() => statusOf('/request-id')).toBe(418);
  edit({ 'late.mjs': undefined, 'mine.js': undefined });
  await expect.poll(() => statusOf('/late')).toBe(503);
  await expect.poll(async () => (await portico.send('/request-id')).headers['x-request-id']).toBeDefined();
});

it('keeps the running version when a new one fails, on a replacement worker too', async () => {
  const causes = () => portico.logged('a plugin did not load').map(({ cause }) => cause);
  // It starts on the first worker, and fails on the second.
  const init =
    'init(host) { if (host.shared.dictionary("d").increment("starts", 1) > 1) throw new Error("not twice"); }';
  edit({ 'stamp.ts': stamp(init), 'tag.ts': tag('three') });
  await expect.poll(causes).toEqual(['not twice']);
  expect(await versions()).toEqual(['two', 'two']);
  edit({ 'stamp.ts': stamp('(') });
  await expect.poll(causes).toEqual(['not twice', expect.stringContaining('syntax error')]);
  const failing = `portico_plugin_file_failing{file="${join(folder, 'stamp.ts')}"}`;
  expect([await portico.metric(failing), await portico.metric('portico_plugin_load_failures_total')]).toEqual([1, 2]);

  edit({ 'lua-stamp.lua': `${LUA_STAMP} {{`, 'lua-tag.lua': 'return "three"', 'stamp.wasm': 'not Wasm' });
  await expect.poll(causes).toHaveLength(4);
  await portico.send('/stamp?exit').catch(() => {});
  await expect.poll(() => portico.logged('the new worker is serving'), { timeout: 90_000 }).toHaveLength(1);
  expect(await versions()).toEqual(['two', 'two']);
  for (const path of ['/lua-stamp', '/wasm-stamp']) {
    const replies = await Promise.all(Array.from({ length: 20 }, () => portico.send(path)));
    expect(replies.map(({ headers }) => headers['x-version'])).toEqual(Array(20).fill('two'));
  }
  expect(causes()).toHaveLength(4);
  edit({ 'stamp.ts': stamp() });
  await expect.poll(versions).toEqual(['three', 'three']);
  await expect.poll(() => portico.metric(failing)).toBeUndefined();
}, 150_000);
