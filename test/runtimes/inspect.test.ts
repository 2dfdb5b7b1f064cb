import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder, startPortico } from '../support/portico.ts';

const LUA = `local factor = 3
return { name = "in-lua", version = 1, priority = 1, schema = { type = "object" }, access = function(conf, ctx)
  local n = tonumber(ctx.var.arg_n)
  return 200, tostring(n * factor)
end }`;

const MODULE = `import { definePlugin, reply } from 'portico-ingress/sdk';
export default definePlugin({ name: 'in-js', version: 1, priority: 1, schema: { type: 'object' }, create: () => ({
  access(ctx) {
    const n: number = Number(ctx.request.arg('n'));
    return reply(200, String(n * 2));
  },
}) });`;

const HOOKS = `require("apisix.inspect.dbg").set_hook("in-lua.lua", 4, nil, function(info)
  ngx.log(ngx.WARN, "seen ", info.vals.n, " ", info.uv.factor)
  return info.vals.n == 2
end)`;

it("probes lines of the operator's plugins, until the probes are spent or their file is bad", async () => {
  const [plugins, folder] = [scratchFolder({ 'in-lua.lua': LUA, 'in-js.ts': MODULE }), scratchFolder()];
  const [hooks_file, probes_file, config] = ['hooks.lua', 'probes.json', 'config'].map((name) => join(folder, name));
  const write = (file, text) => {
    writeFileSync(`${file}.next`, text);
    renameSync(`${file}.next`, file);
  };
  write(config, JSON.stringify({ plugin_attr: { inspect: { hooks_file, probes_file, delay: 0.02 } } }));
  const { send, logs, logged } = await startPortico({
    args: ['--plugin-dir', plugins, '--config', config],
    documents: { routes: ['in-lua', 'in-js'].map((id) => ({ id, uri: `/${id}`, plugins: { [id]: {} } })) },
  });
  write(hooks_file, HOOKS);
  const probe = { file: 'in-js.ts', line: 5 };
  write(probes_file, JSON.stringify([{ ...probe, expression: '{ n }', hits: 2 }]));
  await expect.poll(() => logged('probes are set')).toHaveLength(2);
  for (const n of [1, 2, 3]) {
    expect((await send(`/in-lua?n=${n}`)).body).toBe(String(n * 3));
    expect((await send(`/in-js?n=${n}`)).body).toBe(String(n * 2));
  }
  rmSync(probes_file);
  write(hooks_file, 'not Lua');
  await expect.poll(() => logged('probes could not be set')).toHaveLength(1);
  expect(logged('a probe was hit').map(({ value }) => value)).toEqual(['{ n: 1 }', '{ n: 2 }']);
  expect(logs.flatMap(({ msg }) => /seen .*/.exec(msg) ?? [])).toEqual(['seen 1 3', 'seen 2 3']);
  expect((await send('/in-lua?n=4')).body).toBe('12');
});
