// The Lua library: the prelude of every VM, and the modules that `require` finds.
import { readLuaTexts } from './texts.ts';

const SCOPED_PARTS = ['language', 'os', 'ngx', 'ngx-http', 'ngx-regex', 'ngx-state'];

let texts: ReadonlyMap<string, string> | undefined;

function textAt(path: string): string | undefined {
  texts ??= new Map(readLuaTexts());
  return texts.get(path);
}

function part(name: string): string {
  const text = textAt(`prelude/${name}`);
  if (text === undefined) throw new Error(`prelude/${name}.lua is missing`);
  return text;
}

// The Lua that every VM starts with. Its parts are one chunk, so each sees the locals of `runtime.lua`.
export const prelude = (): string =>
  part('runtime') + SCOPED_PARTS.map((name) => `do\n${part(name)}end\n`).join('') + part('entries');

// What `require` can find, besides the files of the plugin directory: `a.b` is `open/a/b.lua`. Only plugins from that
// directory get those under `privileged/`, and the host refuses their requests from anyone else.
export function moduleText(name: string, isOperator: boolean): string | undefined {
  if (name.includes('/')) return undefined;
  const path = name.replaceAll('.', '/');
  return textAt(`open/${path}`) ?? (isOperator ? textAt(`privileged/${path}`) : undefined);
}
