import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { loadLuaPlugin } from '../../../src/runtimes/lua/plugins/load.ts';
import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';

export const chunk = (body) => `local core = require("apisix.core") return function(conf, ctx)\n${body}\nend`;
export const pre = (body, phase = 'access') => ({ 'serverless-pre-function': { phase, functions: [chunk(body)] } });
export const post = (body, phase = 'access') => ({ 'serverless-post-function': { phase, functions: [chunk(body)] } });

/** A route `/NAME` for each entry: Lua for the access phase, or the route's plugins. */
export async function startRoutes(entries, more = {}, settings = {}) {
  const backend = await startBackend();
  const routes = Object.entries(entries).map(([id, given]) => ({
    id,
    uris: [`/${id}`, `/${id}/*`],
    upstream: backend.upstream,
    plugins: typeof given === 'string' ? pre(given) : given,
  }));
  const gateway = await startGateway({ routes, ...more }, settings);
  const errors = () =>
    gateway.log.lines.filter(({ level }) => level === 'error').map(({ err, message }) => err?.message ?? message);
  return { ...gateway, backend, errors };
}

/** What the code writes, or else its errors. */
export async function output(body) {
  const gateway = await startRoutes({ run: body });
  const answer = await gateway.send('/run');
  return answer.status === 200 ? answer.body : [gateway.problems(), gateway.errors()];
}

export const pluginSource = (body, name = 'mine') => `
local core = require("apisix.core")
local _M = { name = "${name}", version = 0.1, priority = 5, schema = { type = "object", properties = {}, required = {} } }
${body}
return _M`;

/** A plugin directory with these files, until the test ends. */
export function luaFolder(files) {
  const directory = mkdtempSync(join(tmpdir(), 'portico-lua-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const write = (name, text) => {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);
  return { directory, write, load: (name = 'mine.lua') => loadLuaPlugin(join(directory, name), { directory }) };
}

/** Like `startRoutes`, but each entry runs in the access phase of one of the operator's plugins. */
export async function startOperatorRoutes(entries) {
  const functions = Object.entries(entries).map(([id, body]) => `run["${id}"] = function(ctx)\n${body}\nend`);
  const access = 'function _M.access(_, ctx) return run[ctx.route_id](ctx) end';
  const plugin = await luaFolder({
    'mine.lua': pluginSource(['local run = {}', ...functions, access].join('\n')),
  }).load();
  const routes = Object.fromEntries(Object.keys(entries).map((id) => [id, { mine: {} }]));
  const gateway = await startRoutes(routes, {}, { plugins: [plugin] });
  const output = async (id) => {
    const answer = await gateway.send(`/${id}`);
    return answer.status === 200 ? answer.body : gateway.errors();
  };
  return { ...gateway, output };
}
