// The Lua that every VM starts with. Its parts are one chunk, so each sees the locals of `runtime.lua`.
import { LUA_TEXTS } from './texts.ts';

const SCOPED_PARTS = ['language', 'os', 'ngx', 'ngx-http', 'ngx-regex', 'ngx-state'];

function part(name: string): string {
  const text = LUA_TEXTS.get(`prelude/${name}`);
  if (text === undefined) throw new Error(`prelude/${name}.lua is missing`);
  return text;
}

export const PRELUDE =
  part('runtime') + SCOPED_PARTS.map((name) => `do\n${part(name)}end\n`).join('') + part('entries');
