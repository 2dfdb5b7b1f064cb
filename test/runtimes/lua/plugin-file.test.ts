import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { runningRealm } from '../../../src/runtimes/lua/realm.ts';
import { startBackend } from '../../support/backend.ts';
import { holdClock } from '../../support/clock.ts';
import { steppingClock } from '../clocks.ts';
import { luaFolder as folder, pluginSource as source, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

describe('a Lua plugin file', () => {
  it('has its schema, check, attributes, metadata, variables and endpoints', async () => {
    const mine = source(`
      local plugin = require("apisix.plugin")
      _M.schema.properties = { n = { type = "integer", default = 2 }, tags = { type = "array", default = {} } }
      _M.metadata_schema = { type = "object", properties = { m = { type = "string" } } }
      core.ctx.register_var("shout", function(ctx) return ctx.var.uri:upper() end)
      function _M.check_schema(conf, kind)
        if kind == core.schema.TYPE_METADATA then return true end
        conf.filled = "f"
        return conf.n ~= 13, "n is unlucky"
      end
      local attribute
      function _M.init() attribute = plugin.plugin_attr("mine").a end
      function _M.header_filter(conf)
        core.response.set_header("X-Seen", conf.n .. conf.filled .. attribute .. plugin.plugin_metadata("mine").value.m)
      end
      function _M.api() return { { methods = { "GET" }, uri = "/open", handler = function() return 201, { a = 1 } end } } end
      function _M.control_api()
        return { { methods = { "GET" }, uris = { "/v1/mine" }, handler = function() return 200, ngx.req.get_uri_args().q end } }
      end`);
    const plugin = await folder({ 'mine.lua': mine }).load();
    const gateway = await startRoutes(
      { r: { mine: {}, 'proxy-rewrite': { uri: '/to$shout' } }, open: { 'public-api': {} } },
      { plugin_metadata: [{ id: 'mine', m: 'm' }] },
      { plugins: [plugin], pluginAttributes: { mine: { a: 'a' } } },
    );
    expect(gateway.problems()).toEqual([]);
    expect((await gateway.send('/r')).headers['x-seen']).toBe('2fam');
    expect(gateway.backend.last().url).toBe('/to/R');
    expect(await gateway.send('/open')).toMatchObject({ status: 201, json: { a: 1 } });
    expect(gateway.catalog.parse('mine', { n: 13 }).problems).toMatchObject([{ cause: 'n is unlucky' }]);
    const asked = { method: 'GET', path: '/v1/mine', query: 'q=hi', headers: {}, body: '' };
    expect(plugin.controlApi()[0].handler(asked)).toMatchObject({ status: 200, body: 'hi' });
  });

  it('reads files, calls services, sets the upstream and shares ctx with the next plugin', async () => {
    const other = await startBackend({ body: 'other', headers: { 'x-from': 'there' } });
    const files = folder({
      'note.txt': 'one\ntwo',
      'mine.lua': source(`function _M.rewrite(conf, ctx)
        local reply = assert(require("resty.http").new():request_uri(conf.url, { method = "POST", body = "b", query = { a = 1 } }))
        ctx.note = reply.body .. reply.headers["X-From"] .. io.open(conf.file):read("*l")
        require("apisix.upstream").set(ctx, "key", 1, { type = "roundrobin", nodes = { { host = "127.0.0.1", port = conf.port, weight = 1 } } })
      end`),
      'next.lua': source('function _M.access(_, ctx) core.request.set_header(ctx, "X-Note", ctx.note) end', 'next'),
    });
    const mine = { url: other.url, port: other.port, file: join(files.directory, 'note.txt') };
    const plugins = [await files.load(), await files.load('next.lua')];
    const gateway = await startRoutes({ r: { mine, next: {} } }, {}, { plugins });
    expect([(await gateway.send('/r')).body, gateway.errors()]).toEqual(['other', []]);
    expect(other.seen).toMatchObject([{ url: '/?a=1', body: 'b' }, { headers: { 'x-note': 'otherthereone' } }]);
  });

  it('authenticates consumers, and sees them change', async () => {
    const mine = source(`
      local consumers = require("apisix.consumer")
      _M.type, _M.consumer_schema = "auth", { type = "object", properties = { pin = { type = "string" } } }
      function _M.rewrite(_, ctx)
        local consumer, listed = consumers.find_consumer("mine", "pin", ctx.var.arg_pin)
        if not consumer then return 401 end
        consumers.attach_consumer(ctx, consumer, listed)
      end`);
    const withPin = (pin) => ({ consumers: [{ username: 'ann', plugins: { mine: { pin } } }] });
    const plugins = [await folder({ 'mine.lua': mine }).load()];
    const gateway = await startRoutes({ r: { mine: {} } }, withPin('1'), { plugins });
    await gateway.send('/r?pin=1');
    expect(gateway.backend.last().headers['x-consumer-username']).toBe('ann');
    const route = { id: 'r', uri: '/r', upstream: gateway.backend.upstream, plugins: { mine: {} } };
    gateway.apply({ routes: [route], ...withPin('2') });
    expect((await gateway.send('/r?pin=1')).status).toBe(401);
    expect((await gateway.send('/r?pin=2')).status).toBe(200);
  });

  it('starts again after its VM was ended', async () => {
    const pass = holdClock();
    steppingClock(4);
    const mine = source(`local state function _M.init() state = "started" end
      function _M.access() if ngx.var.arg_stall then string.rep("", 2 ^ 53) end return 200, state end`);
    const gateway = await startRoutes(
      { r: { mine: {} } },
      {},
      { plugins: [await folder({ 'mine.lua': mine }).load()] },
    );
    expect((await gateway.send('/r?stall=1')).status).toBe(500);
    pass(10_000);
    expect((await gateway.send('/r')).body).toBe('started');
  });

  it('loads its siblings afresh each time, and frees its VM', async () => {
    const files = folder({
      'mine.lua': source('_M.priority = require("apisix.plugins.lib.n")'),
      'lib/n.lua': 'return 1',
    });
    const first = await files.load();
    files.write('lib/n.lua', 'return 2');
    const second = await files.load();
    expect([first.priority, second.priority]).toEqual([1, 2]);
    first.destroy();
    second.destroy();
    expect(runningRealm({ name: files.directory, isOperator: true })).toBeUndefined();
  });

  it.each([
    [source('require("ffi")'), /module 'ffi' is not supported/],
    [source('_M.priority = nil'), /_M.priority: is required/],
    ['return {', /mine.lua:1:/],
  ])('says why it does not load: %#', async (text, cause) => {
    await expect(folder({ 'mine.lua': text }).load()).rejects.toThrow(cause);
  });
});
