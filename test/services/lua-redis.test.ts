import { expect, it, onTestFinished } from 'vitest';
import { startOperatorRoutes } from '../runtimes/lua/support.ts';
import { startRedis } from './support/redis.ts';

it('speaks to Redis from a Lua plugin', async () => {
  const { port, stop } = await startRedis(['--requirepass', 'pw']);
  onTestFinished(stop);
  const open = (options = 'password = "pw"') => `local red = require("resty.redis"):new()
    local ok, failure = red:connect("127.0.0.1", ${port}, { ${options} }) if not ok then return 200, failure end`;
  const { output } = await startOperatorRoutes({
    commands: String.raw`${open()} red:set("k", "a\r\n\0") red:hmset("h", { f = 1 })
      ngx.print(#red:get("k"), red:get("none"), red:incr("n"), red:array_to_hash(red:hgetall("h")).f, red:incr("k"))
      red:set_keepalive()`,
    pipeline: `${open()} red:init_pipeline() red:incr("n") red:nonsense() red:eval("return {1, {ARGV[1]}}", 0, "x")
      local replies = red:commit_pipeline() ngx.print(red:get_reused_times(), replies[1], replies[2][1], replies[3])
      red:set_keepalive()`,
    other: `${open('password = "pw", db = 1')} ngx.print(red:get_reused_times(), red:get("k"))`,
    wrong: open('password = "guess"'),
    late: `${open()} red:set_timeout(5) ngx.print(red:blpop("list", 0)) ngx.print(red:get("k"))`,
    subscribe: `${open()} red:subscribe("c") local listener = red ${open()} red:publish("c", "m") ngx.print(listener:read_reply())`,
  });
  expect(await output('commands')).toMatch(/^4null11falseERR value is not an integer/);
  expect(await output('pipeline')).toBe('12false1x');
  expect(await output('other')).toBe('0null');
  expect(await output('wrong')).toMatch(/^WRONGPASS/);
  expect(await output('late')).toBe('niltimeoutnilclosed');
  expect(await output('subscribe')).toBe('messagecm');
});
