// What `require` can find, besides the files of the plugin directory: `a.b` is `open/a/b.lua`. Only plugins from that
// directory get those under `privileged/`, and the host refuses their requests from anyone else.
import { LUA_TEXTS } from './texts.ts';

export function moduleText(name: string, isOperator: boolean): string | undefined {
  if (name.includes('/')) return undefined;
  const path = name.replaceAll('.', '/');
  return LUA_TEXTS.get(`open/${path}`) ?? (isOperator ? LUA_TEXTS.get(`privileged/${path}`) : undefined);
}
