import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { builtInPlugins } from '../../../src/plugins/index.ts';
import { luaPlugins, luaScripts } from '../../../src/runtimes/lua/index.ts';
import { loadLuaPlugin } from '../../../src/runtimes/lua/plugins/load.ts';
import { startBackend } from '../../support/backend.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { scratchFolder } from '../../support/portico.ts';
import { steppingClock } from '../clocks.ts';
import { pre } from './support.ts';

const LOOP = 'if ngx.var.arg_bad then while true do end end';
/** Each question to the host is a look at the clock, so this takes 200 ms by it. */
const DAWDLE = 'if ngx.var.arg_bad then for _ = 1, 400 do ngx.now() ngx.get_phase() end end';

async function start(plugins = []) {
  const pass = holdClock();
  const clock = steppingClock(0.25);
  const backend = await startBackend();
  const gateway = await startEngine([], { plugins: [...builtInPlugins, ...luaPlugins, ...plugins] });
  const route = (namespace, id, fields) =>
    gateway.engine.apply([
      entity('routes', id, { uri: `/${id}`, upstream: backend.upstream, ...fields }, { namespace }),
    ]);
  const status = (path) =>
    gateway.send(path).then(
      ({ status }) => status,
      () => 'cut',
    );
  const counted = (metric) =>
    gateway.engine.metrics
      .snapshot()
      .find(({ name }) => name === `portico_script_${metric}_total`)
      ?.series.map(({ labelValues, value }) => [...labelValues, value].join(' ')) ?? [];
  /** Sends until a call is refused. */
  const exhaust = async (next) => {
    const before = counted('refusals').join();
    for (let count = 0; counted('refusals').join() === before; count++) {
      expect(count).toBeLessThan(40);
      await status(next(count));
    }
  };
  return { ...gateway, pass, clock, backend, route, status, counted, exhaust };
}

const pluginFile = (body) => {
  const text = `local _M = { name = "mine", version = 1, priority = 1, schema = { type = "object" } } ${body} return _M`;
  const directory = scratchFolder({ 'mine.lua': text });
  return loadLuaPlugin(join(directory, 'mine.lua'), { directory });
};

describe('a script that keeps failing', () => {
  const template = { template: `{% ${LOOP} %}x` };
  const before = { _meta: { pre_function: `return function() ${LOOP} end` } };
  it.each([
    ...['rewrite', 'access', 'before_proxy', 'header_filter'].map((phase) => [
      phase,
      { plugins: pre(LOOP, phase) },
      503,
    ]),
    ['body_filter', { plugins: pre(LOOP, 'body_filter') }, expect.toBeOneOf([503, 'cut'])],
    ['log', { plugins: pre(LOOP, 'log') }, 200],
    ['filter_func', { filter_func: `function() ${LOOP} return true end` }, 503],
    ['pre_function', { plugins: { 'proxy-rewrite': { uri: '/', ...before } } }, 503],
    ['a request template', { plugins: { 'body-transformer': { request: template } } }, 503],
    ['a reply template', { plugins: { 'body-transformer': { response: template } } }, expect.toBeOneOf([503, 'cut'])],
    ['a plugin file', { plugins: { mine: {} } }, 503],
    ['a run just under the limit', { plugins: pre(DAWDLE) }, 503],
    ['a loop after a wait', { plugins: pre(`ngx.sleep(0) ${LOOP}`) }, 503],
  ])('is suspended alone, fails closed and recovers: %s', async (name, fields, refused) => {
    const files = name === 'a plugin file' ? [await pluginFile(`function _M.access() ${LOOP} end`)] : [];
    const { route, status, counted, exhaust, pass, log, clock } = await start(files);
    if (name !== 'a run just under the limit') clock.step = 2;
    route('noisy', 'r', fields);
    route('noisy', 'sibling', { plugins: pre('') });
    route('noisy', 'wider', { uri: '/*' });
    route('quiet', 'twin', fields);
    expect(await status('/sibling')).toBe(200);
    await exhaust(() => '/r?bad=1');
    expect([await status('/r'), await status('/sibling'), await status('/twin')]).toEqual([refused, 200, 200]);
    expect(counted('suspensions')).toEqual(['noisy script 1']);
    expect(log.lines.filter(({ level }) => level === 'warn')).toMatchObject([{ namespace: 'noisy', budget: 'script' }]);
    pass(10_000);
    expect(await status('/r')).toBe(200);
  });

  it('is suspended for running out of memory', async () => {
    const { route, status, clock } = await start();
    clock.step = 0;
    route('noisy', 'r', { plugins: pre('string.rep("x", 2 ^ 30)') });
    const statuses = [];
    for (let count = 0; count < 102; count++) statuses.push(await status('/r'));
    expect(statuses).toEqual([...Array(101).fill(500), 503]);
  });

  it('is suspended for a loop as it loads, and serves at once when it is fixed', async () => {
    const { route, status, exhaust } = await start();
    const functions = ['while true do end return function() end'];
    route('noisy', 'r', { plugins: { 'serverless-pre-function': { functions } } });
    await exhaust(() => '/r');
    route('noisy', 'r', { plugins: pre('') });
    expect(await status('/r')).toBe(200);
  });

  it('does not go on with the calls that were waiting', async () => {
    const { route, status, send, clock } = await start();
    clock.step = 0;
    const waits = '_G.n = (_G.n or 0) + 1 while not _G.go do ngx.sleep(0.01) end while true do end';
    route('waiting', 'r', { plugins: pre(waits) });
    route('waiting', 'count', { plugins: pre('ngx.print(_G.n)') });
    route('waiting', 'go', { plugins: pre('_G.go = true ngx.now() ngx.exit(204)') });
    const statuses = Promise.all(Array.from({ length: 12 }, () => status('/r')));
    await expect.poll(async () => (await send('/count')).body).toBe('12');
    clock.step = 0.25;
    await status('/go');
    expect((await statuses).filter((one) => one === 500).length).toBeLessThanOrEqual(4);
    expect(await statuses).toContain(503);
  });

  it("holds back a plugin file's timers", async () => {
    const file = await pluginFile(`function _M.init() ngx.timer.every(0.001, function() while true do end end) end
      function _M.api() return { { methods = { "GET" }, uri = "/open", handler = function() return 204 end } } end`);
    const { route, status, log, pass, clock } = await start([file]);
    clock.step = 4;
    const failures = () => log.lines.filter(({ message }) => message === 'a Lua timer failed').length;
    route('noisy', 'open', { plugins: { 'public-api': {} } });
    await expect.poll(() => status('/open')).toBe(503);
    expect(failures()).toBe(1);
    pass(10_000);
    await expect.poll(failures).toBeGreaterThan(1);
  });
});

describe('a namespace', () => {
  it.each([
    ['has many such routes', (count) => `r${count}`],
    ['keeps applying one anew', () => 'r'],
  ])('that %s is suspended, but for its scripts that were always quick', async (_, idOf) => {
    const { route, status, exhaust, counted, pass } = await start();
    route('noisy', 'quick', { plugins: pre('') });
    route('quiet', 'twin', { plugins: pre(`${LOOP} -- 0`) });
    await status('/quick');
    await exhaust((count) => {
      route('noisy', idOf(count), { plugins: pre(`${LOOP} -- ${count}`) });
      return `/${idOf(count)}?bad=1`;
    });
    expect(counted('suspensions')).toEqual(['noisy namespace 1']);
    route('noisy', 'new', { plugins: pre('') });
    expect([await status('/new'), await status('/quick'), await status('/twin')]).toEqual([503, 200, 200]);
    pass(10_000);
    expect(await status('/new')).toBe(200);
  });
});

describe('a check', () => {
  it('gives up on a chunk that is slow to compile, and not on the longest ordinary one', () => {
    const ordinary = 'do local t = { a = ngx.var.x, b = "y" } if t.a then t.b = t.a .. 1 end end\n'.repeat(3400);
    expect(luaScripts.checkPreFunction(`${ordinary} return function() end`)).toBeUndefined();
    const branches = Array.from({ length: 5000 }, (_, n) => `elseif x == "k${n}" then x = ${n} `).join('');
    expect(luaScripts.checkPreFunction(`local x if x then ${branches} end return f`)).toBeUndefined();
    const labels = Array.from({ length: 15_000 }, (_, n) => `::l${n}:: f() `).join('');
    expect(luaScripts.checkPreFunction(`${labels} return f`)).toMatch(/takes too long to compile/);
  });

  it('that ran out of time is not run again for the same configuration', async () => {
    const clock = steppingClock(4);
    const plugin = await pluginFile('function _M.check_schema(conf) while conf.bad do end return true end');
    expect(() => plugin.check({ bad: true })).toThrow('ran for more than 1000 ms');
    const { time } = clock;
    expect(() => plugin.check({ bad: true })).toThrow('ran for more than 1000 ms');
    expect(clock.time).toBe(time);
    expect(plugin.check({})).toEqual([]);
    plugin.destroy();
  });
});
