// The Lua library: the prelude of every VM, and the modules that `require` finds.
import { LUA_TEXTS } from './texts.ts';

const SCOPED_PARTS = ['language', 'os', 'ngx', 'ngx-http', 'ngx-regex', 'ngx-state'];

function part(name: string): string {
  const text = LUA_TEXTS.get(`prelude/${name}`);
  if (text === undefined) throw new Error(`prelude/${name}.lua is missing`);
  return text;
}

// The Lua that every VM starts with. Its parts are one chunk, so each sees the locals of `runtime.lua`.
export const PRELUDE =
  part('runtime') + SCOPED_PARTS.map((name) => `do\n${part(name)}end\n`).join('') + part('entries');

// What `require` can find, besides the files of the plugin directory: `a.b` is `open/a/b.lua`. Only plugins from that
// directory get those under `privileged/`, and the host refuses their requests from anyone else.
export function moduleText(name: string, isOperator: boolean): string | undefined {
  if (name.includes('/')) return undefined;
  const path = name.replaceAll('.', '/');
  return LUA_TEXTS.get(`open/${path}`) ?? (isOperator ? LUA_TEXTS.get(`privileged/${path}`) : undefined);
}
