import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { steppingClock } from '../clocks.ts';
import { SENT, SNIPPETS } from './ngx-snippets.ts';
import { output, post, pre, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

describe('ngx', () => {
  it('answers as nginx does', async () => {
    const gateway = await startRoutes(Object.fromEntries(Object.entries(SNIPPETS).map(([id, [code]]) => [id, code])));
    for (const [id, [, body, status = 200]] of Object.entries(SNIPPETS)) {
      const answer = await gateway.send({ ...SENT, path: `/${id}${SENT.query}` });
      expect.soft({ id, status: answer.status, body: answer.body }).toEqual({ id, status, body });
    }
    expect(gateway.errors()).toEqual([]);
  });

  it('redirects, and answers with what a function returns', async () => {
    const gateway = await startRoutes({ away: 'ngx.redirect("/there", 301)', deny: 'return 403, { why = "é" }' });
    expect(await gateway.send('/away')).toMatchObject({ status: 301, headers: { location: '/there' } });
    expect(await gateway.send('/deny')).toMatchObject({ status: 403, json: { why: 'é' } });
  });

  it('keeps ctx across phases, and filters a body whose length changes', async () => {
    const filter = 'ngx.arg[1] = ngx.arg[2] and ngx.arg[1] .. ctx.a .. ngx.ctx.b or ngx.arg[1]';
    const gateway = await startRoutes({ r: { ...pre('ctx.a, ngx.ctx.b = "A", "B"'), ...post(filter, 'body_filter') } });
    expect((await gateway.send('/r')).body).toBe('helloAB');
  });

  it('changes what the backend gets, and lets no value start a header', async () => {
    const gateway = await startRoutes({
      r: String.raw`ngx.req.set_uri("/a b") ngx.req.set_uri_args("x=1 2") ngx.req.set_body_data("new")
        ngx.req.set_header("X-A", "1\r\nX-B: 2") ngx.req.set_header("Content-Length", "1")`,
    });
    await gateway.send({ path: '/r', method: 'POST', body: 'the old one' });
    expect(gateway.backend.last()).toMatchObject({
      url: '/a%20b?x=1%202',
      body: 'new',
      headers: { 'x-a': '1%0D%0AX-B: 2' },
    });
  });

  it('changes the status in header_filter, and refuses to wait there', async () => {
    const gateway = await startRoutes({
      status: pre('ngx.status = ngx.status + 2', 'header_filter'),
      sleep: pre('ngx.sleep(1)', 'header_filter'),
    });
    expect((await gateway.send('/status')).status).toBe(202);
    expect((await gateway.send('/sleep')).status).toBe(500);
    expect(gateway.errors()).toEqual(['API disabled in the context of header_filter']);
  });

  it('carries any bytes and any JSON through Lua unchanged', async () => {
    const gateway = await startRoutes({
      bytes: 'ngx.print(core.request.get_body())',
      json: 'local cjson = require("cjson") ngx.print(cjson.encode(cjson.decode(core.request.get_body())))',
    });
    const send = (path, body) => gateway.send({ path, method: 'POST', body });
    const text = fc.string({ unit: 'grapheme' });
    const value = fc.dictionary(text, fc.oneof(text, fc.integer(), fc.constant(null), fc.array(fc.boolean())));
    const escaped = (json) => json.replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
    const property = fc.asyncProperty(fc.uint8Array({ minLength: 1 }), value, async (bytes, json) => {
      expect((await send('/bytes', Buffer.from(bytes))).bytes).toEqual(Buffer.from(bytes));
      expect((await send('/json', escaped(JSON.stringify(json)))).json).toEqual(json);
    });
    await fc.assert(property, { numRuns: 30 });
  });

  it('has the helpers of apisix.core', async () => {
    const said = await output(`
      local given, schema = {}, { type = "object", properties = { n = { type = "integer", default = 4 } } }
      local cache, made = core.lrucache.new(), 0
      local function make() made = made + 1 return made end
      ngx.print(core.schema.check(schema, given), given.n, select(2, core.schema.check(schema, { n = "x" })), "|",
        cache("k", 1, make), cache("k", 1, make), cache("k", 2, make), "|",
        (core.utils.resolve_var("$uri \${none ?? d}", ctx.var)), "|", core.json.encode(core.table.deepcopy({ a = { 1 } })),
        core.string.has_prefix("ab", "a"), core.table.try_read_attr(ctx.matched_route, "value", "id"))`);
    expect(said).toBe('true4property "n" validation failed: must be integer|112|/run d|{"a":[1]}truerun');
  });
});

describe('scripts of a route', () => {
  it('chooses a route by filter_func, which may read the body but change nothing', async () => {
    const [one, other] = [await startBackend({ body: 'one' }), await startBackend({ body: 'other' })];
    const route = (id, filter_func) => ({ id, uri: `/${id}`, priority: 1, filter_func, upstream: one.upstream });
    const gateway = await startGateway({
      routes: [
        route('form', 'function(vars) return vars.post_arg_n == "1" end'),
        route('write', 'function() ngx.req.set_header("a", "b") end'),
        { id: 'rest', uri: '/*', upstream: other.upstream },
      ],
    });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await gateway.send({ path: '/form', method: 'POST', headers, body: 'n=1' })).body).toBe('one');
    expect((await gateway.send({ path: '/form', method: 'POST', headers, body: 'n=2' })).body).toBe('other');
    expect((await gateway.send('/write')).status).toBe(500);
  });

  it('runs pre_function first, whose variables reach the plugin and no other request', async () => {
    const rewrite = (pre_function) => ({ 'proxy-rewrite': { uri: '/to/$who$n', _meta: { pre_function } } });
    const gateway = await startRoutes({
      set: rewrite(`return function(conf, ctx)
        require("apisix.core").ctx.register_var("who", function(c) return c.var.arg_u end) ctx.var.n = #conf.uri end`),
      fails: rewrite('return function() error("oops") end'),
      plain: rewrite(undefined),
    });
    for (const path of ['/set?u=ann', '/fails', '/plain?u=bo']) await gateway.send(path);
    expect(gateway.backend.seen.map(({ url }) => url)).toEqual(['/to/ann10?u=ann', '/to/', '/to/?u=bo']);
    expect(gateway.errors()).toEqual(['pre_function execution failed: pre_function:1: oops']);
  });
});
