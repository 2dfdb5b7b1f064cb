import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { PluginLibrary } from '../../../src/runtimes/directory/library.ts';
import { scanPlugins } from '../../../src/runtimes/directory/scan.ts';
import { testPlugin } from '../../../src/testing/index.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { finish, listenOn, openTcp, startGreeter } from '../../support/streams.ts';
import { steppingClock } from '../clocks.ts';
import { luaFolder, pluginSource, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

async function openLibrary(places) {
  const plugins = [];
  const library = new PluginLibrary({ activate: async (_, version) => void plugins.push(version.plugin) });
  await library.update(await scanPlugins({ directories: [], ...places }));
  return { plugins, problems: library.problems().map(({ severity, cause }) => `${severity}: ${cause}`) };
}

describe("the operator's Lua", () => {
  it('chooses the peer of each try in the balancer phase', async () => {
    const chosen = await startBackend({ body: 'chosen' });
    const mine = pluginSource(`local balancer = require("ngx.balancer")
      function _M.balancer(_, ctx)
        if ctx.var.arg_refuse then ngx.exit(403) end
        if balancer.get_last_failure() and ctx.balancer_port == ${DEAD_PORT} then
          assert(balancer.set_current_peer("127.0.0.1", ${chosen.port}))
        end
      end`);
    const routes = [{ id: 'r', uri: '/', plugins: { mine: {} }, upstream: { ...upstreamOf(DEAD_PORT), retries: 1 } }];
    const gateway = await startGateway({ routes }, { plugins: [await luaFolder({ 'mine.lua': mine }).load()] });
    expect((await gateway.send('/')).body).toBe('chosen');
    expect((await gateway.send('/?refuse=1')).status).toBe(403);
  });

  it('runs on stream routes, beside a plugin of the same name for requests', async () => {
    const stream = `function _M.preread(conf, ctx) ngx.sleep(0) ctx.note = ngx.config.subsystem if conf.deny then return 403 end end
      function _M.log(_, ctx) core.log.warn(ctx.note, " ", ctx.var.remote_addr, " ", ctx.var.status) end`;
    const { directory } = luaFolder({
      'apisix/plugins/mine.lua': pluginSource('function _M.access() return 418 end'),
      'apisix/stream/plugins/mine.lua': pluginSource(stream),
      'apisix/stream/plugins/only.lua': pluginSource(stream, 'only'),
    });
    const { plugins, problems } = await openLibrary({ directories: [directory] });
    expect(problems).toEqual([]);
    const { upstream } = await startGreeter('hi');
    const gateway = await startRoutes({ r: { mine: {} }, wrong: { only: {} } }, {}, { plugins });
    expect((await gateway.send('/r')).status).toBe(418);
    expect(gateway.problems()).toMatchObject([{ cause: 'runs only on a stream route' }]);
    const port = await listenOn(gateway.engine, 'tcp');
    for (const [config, text] of [
      [{ mine: {} }, 'hi'],
      [{ only: { deny: true } }, ''],
    ]) {
      gateway.apply({ stream_routes: [{ id: 's', plugins: config, upstream }] });
      expect(await finish(openTcp(port))).toBe(text);
    }
    const logged = () => gateway.log.lines.map(({ message }) => message).filter((line) => line.startsWith('stream '));
    await expect.poll(logged).toEqual(['stream 127.0.0.1 200', 'stream 127.0.0.1 403']);
  });

  it("peeks at a session's first bytes, and picks its upstream by them", async () => {
    const [usual, other] = [await startGreeter('usual'), await startGreeter('other')];
    const mine = pluginSource(`function _M.preread(_, ctx)
      if ngx.req.socket():peek(2) == "go" then ctx.upstream_id = "other" end end`);
    const gateway = await startGateway(
      {
        upstreams: [{ id: 'other', ...other.upstream }],
        stream_routes: [{ id: 's', plugins: { mine: {} }, upstream: usual.upstream }],
      },
      { plugins: [await luaFolder({ 'mine.lua': mine }).load()] },
    );
    const port = await listenOn(gateway.engine, 'tcp');
    expect([await finish(openTcp(port), 'go on'), await finish(openTcp(port), 'stay')]).toEqual([
      'othergo on',
      'usualstay',
    ]);
  });

  it('is found on the Lua path, after the module hook has run', async () => {
    const { directory } = luaFolder({
      'my/hook.lua': `local apisix = require("apisix") local init = apisix.http_init_worker
        function apisix.http_init_worker() STARTED = "started" init() end
        require("greeting").text = "patched" ngx.log(ngx.WARN, "hooked")`,
      'greeting.lua': 'return { text = "plain" }',
      'apisix/plugins/mine.lua': pluginSource(`local text = require("greeting").text
        function _M.access() return 200, text .. " " .. STARTED end`),
      'bad.lua': 'require("apisix").http_access_phase = print',
    });
    const luaPath = [join(directory, '?.lua')];
    const { plugins, problems } = await openLibrary({ luaPath, luaModuleHook: 'my.hook' });
    expect(problems).toEqual([]);
    const gateway = await startRoutes({ r: { mine: {} } }, {}, { plugins });
    expect((await gateway.send('/r')).body).toBe('patched started');
    expect(gateway.log.lines.map(({ message }) => message)).toContain('hooked');
    expect((await openLibrary({ luaPath, luaModuleHook: 'bad' })).problems[0]).toContain(
      'replacing apisix.http_access_phase is not supported',
    );
  });

  it('is told of everything that it lacks, through the files that it requires', async () => {
    const { directory } = luaFolder({
      'broken.lua': pluginSource(
        'require("one") require("lib.helper") pcall(require, "optional") -- require("no")',
        'a',
      ),
      'lib/helper.lua': 'local ffi = require "ffi" ffi.cdef("") local two = require("two") return ngx.pipe',
      'loads.lua': pluginSource(
        `local plugin = require("apisix.plugin")
        function _M.access() core.etcd.get("k") ngx.req.set_body_file("f") plugin.filter() return ngx.var.any, ngx.status end`,
        'b',
      ),
    });
    expect((await openLibrary({ directories: [directory] })).problems).toEqual([
      "error: broken.lua:4: module 'one' is not supported; " +
        'it uses what Portico lacks: the module one, the module two, the module ffi, ngx.pipe',
      'warning: it uses what Portico lacks: apisix.core.etcd, ngx.req.set_body_file, apisix.plugin.filter',
    ]);
  });

  it("keeps its own copy of a module unless that needs C, and has ffi's arrays of bytes", async () => {
    const { directory } = luaFolder({
      'resty/cookie.lua': 'return { own = true }',
      'resty/hmac.lua': 'local ffi = require("ffi") ffi.cdef("") return { own = true }',
      'mine.lua':
        pluginSource(`local ffi = require("ffi") local bytes = ffi.new("unsigned char[?]", 2) bytes[0], bytes[1] = 104, 105
        function _M.access() ngx.print(require("resty.cookie").own, require("resty.hmac").own, ffi.string(bytes, 2)) end`),
    });
    const gateway = await testPlugin(join(directory, 'mine.lua'));
    expect(await (await gateway.fetch('/')).text()).toBe('truenilhi');
    await gateway.close();
  });

  it('logs in batches, tries again, and sends what is left when it stops', async () => {
    const sink = await startBackend(() => ({ status: sink.seen.length === 1 ? 500 : 200 }));
    const mine =
      pluginSource(`local util, manager = require("apisix.utils.log-util"), require("apisix.utils.batch-processor-manager").new("m")
      _M.schema, _M.access, _M.body_filter = manager:wrap_schema(_M.schema), util.check_and_read_req_body, util.collect_body
      local function send(entries)
        return require("resty.http").new():request_uri("${sink.url}", { method = "POST", body = core.json.encode(entries) }).status == 200
      end
      function _M.log(conf, ctx)
        local entry = util.get_log_entry("mine", conf, ctx)
        if not manager:add_entry(conf, entry) then manager:add_entry_to_new_processor(conf, entry, ctx, send) end
      end`);
    const config = { batch_max_size: 2, inactive_timeout: 600, max_retry_count: 1, retry_delay: 0 };
    const bodies = { include_req_body: true, include_resp_body: true, include_resp_body_expr: [['uri', '==', '/1']] };
    const gateway = await testPlugin(join(luaFolder({ 'mine.lua': mine }).directory, 'mine.lua'), {
      ...config,
      ...bodies,
    });
    for (const path of ['/1', '/2', '/3']) await (await gateway.fetch(path, { method: 'POST', body: path })).text();
    await expect.poll(() => sink.seen.length).toBe(2);
    await gateway.close();
    const batches = sink.seen.map(({ body }) => JSON.parse(body));
    expect(batches.map((batch) => batch.map(({ request }) => request.body).join())).toEqual(['/1,/2', '/1,/2', '/3']);
    expect(batches[0].map(({ response }) => response.body)).toEqual(['hello', undefined]);
  });
});
