import { beforeEach, describe, expect, it } from 'vitest';
import { luaPlugins, luaScripts } from '../../../src/runtimes/lua/index.ts';
import { runningRealm } from '../../../src/runtimes/lua/realm.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { steppingClock } from '../clocks.ts';
import { output, pre, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const SLOW = /ran for more than 250 ms/;
const FULL = /not enough memory/;

const tenantRoute = (namespace, id, code) => entity('routes', id, { uri: `/${id}`, plugins: pre(code) }, { namespace });

describe('the sandbox', () => {
  it.each([
    ['an endless loop', 'while true do end', SLOW],
    ['a loop around pcall', 'while true do pcall(function() while true do end end) end', SLOW],
    ['a loop in an error handler', 'xpcall(error, function() while true do end end)', SLOW],
    ['a loop in a coroutine', 'coroutine.wrap(function() while true do end end)()', SLOW],
    ['a loop of large copies', 'local s = ("x"):rep(4e6) while true do local t = s .. s end', SLOW],
    ['a catastrophic pattern', 'string.find(("a"):rep(50), ("a*"):rep(30) .. "b")', SLOW],
    ['an endless repeat of nothing', 'string.rep("", 2 ^ 53)', SLOW],
    ['a huge string', 'string.rep("x", 2 ^ 30)', FULL],
    ['a global that grows', 'hoard = {} for i = 1, 1e9 do hoard[i] = ("x"):rep(1024):rep(1024) end', FULL],
    [
      'a table that is reached many times',
      'local t = { ("x"):rep(1e5) } for _ = 1, 50 do t = { t, t } end require("cjson").encode(t)',
      /too large/,
    ],
    ['recursion through C', 'local function f() ("a"):gsub(".", f) end f()', /stack overflow/],
    ['a thrown error', 'error("oops")', /serverless-pre-function:2: oops/],
  ])('fails only its own request on %s', async (_, code, cause) => {
    // Only one limit can be reached.
    steppingClock(cause === SLOW ? 1 : 0);
    const gateway = await startRoutes({ bad: code, good: 'ngx.print("fine")' });
    expect((await gateway.send('/bad')).status).toBe(500);
    expect(gateway.errors()).toEqual([expect.stringMatching(cause)]);
    expect((await gateway.send('/good')).body).toBe('fine');
  });

  it('lets a waiting request of the namespace outlive an endless loop', async () => {
    const clock = steppingClock(0);
    const gateway = await startRoutes({
      waits: '_G.waiting = true while not _G.go do ngx.sleep(0.05) end ngx.print("done")',
      asks: 'ngx.print(_G.waiting)',
      bad: '_G.go = true while true do end',
    });
    const waiting = gateway.send('/waits');
    await expect.poll(async () => (await gateway.send('/asks')).body).toBe('true');
    clock.step = 1;
    expect((await gateway.send('/bad')).status).toBe(500);
    clock.step = 0;
    expect((await waiting).body).toBe('done');
  });

  it('has no files, environment, debugger, bytecode, network or finalizers', async () => {
    const said = await output(String.raw`
      setmetatable({}, { __gc = function() ngx.print("finalized") end }) collectgarbage()
      ngx.print(io, debug, os.getenv, os.execute, dofile, loadfile, string.dump, package.loadlib, " ")
      ngx.print(select(2, load("\27Lua", "x", "b")), " ", select(2, pcall(require, "resty.http")), " ")
      ngx.print(select(2, pcall(function() ctx.upstream_id = "other" end)))`);
    expect(said).toBe(
      `${'nil'.repeat(8)} attempt to load a binary chunk (mode is 't') module 'resty.http' is not supported ` +
        'set_upstream is only for plugins from the plugin directory',
    );
  });

  it('shows no credential and no configuration of other plugins', async () => {
    const dump = pre('ngx.print(core.json.encode({ ctx.consumer, ctx.matched_route }))');
    const consumers = [{ username: 'ann', plugins: { 'key-auth': { key: 'hush' } } }];
    const gateway = await startRoutes({ r: { 'key-auth': {}, ...dump } }, { consumers });
    const { json, body } = await gateway.send({ path: '/r', headers: { apikey: 'hush' } });
    expect(json[0]).toEqual({ username: 'ann', consumer_name: 'ann' });
    expect(body).not.toMatch(/hush|key-auth/);
  });

  it('shares nothing between namespaces, and starts a VM only on use', async () => {
    const read = 'ngx.print(string.mark, ngx.shared.d:get("k"))';
    const routes = [
      tenantRoute('red', 'write', 'string.mark = "m" ngx.shared.d:set("k", "v") ngx.exit(204)'),
      tenantRoute('red', 'same', read),
      tenantRoute('blue', 'other', read),
    ];
    const gateway = await startEngine(routes, { plugins: luaPlugins });
    await gateway.send('/write');
    expect(runningRealm({ name: 'blue', isOperator: false })).toBeUndefined();
    expect((await gateway.send('/same')).body).toBe('mv');
    expect((await gateway.send('/other')).body).toBe('nilnil');
  });

  it('ends the VM that was used longest ago to make room for a 65th', async () => {
    const names = Array.from({ length: 65 }, (_, n) => `team-${n}`);
    const routes = names.map((name) => tenantRoute(name, name, 'ngx.print("up")'));
    const gateway = await startEngine(routes, { plugins: luaPlugins });
    for (const name of names) expect((await gateway.send(`/${name}`)).body).toBe('up');
    expect(names.filter((name) => !runningRealm({ name, isOperator: false }))).toEqual(['team-0']);
    expect((await gateway.send('/team-0')).body).toBe('up');
  });

  it('ends a route that calls itself', async () => {
    const gateway = await startRoutes({ loop: 'for _ = 1, 100 do ngx.location.capture("/loop") end' });
    expect((await gateway.send('/loop')).status).toBe(500);
    expect(gateway.errors().at(-1)).toMatch(/may make 50 subrequests/);
  });
});

describe('checks', () => {
  it.each([
    ['while true do end return function() end', undefined],
    ['-- require("ffi")\nreturn function() return "ngx.socket.tcp" end', undefined],
    ['return function(', expect.stringMatching(/^failed to loadstring: pre_function:1: /)],
    ['local x = 1', 'only accept Lua function, the input code type is nil'],
    ['local ffi = require "ffi" return ffi', 'the module ffi is not supported here'],
    ['return require("resty.http").new', 'the module resty.http is not supported here'],
    ['return function() ngx.socket.tcp() end', 'ngx.socket.tcp is not supported'],
    [`return ${'('.repeat(5000)}`, expect.stringMatching(/^failed to loadstring/)],
  ])('compile without running: %#', (source, cause) => {
    expect(luaScripts.checkPreFunction(source)).toEqual(cause);
  });
});
