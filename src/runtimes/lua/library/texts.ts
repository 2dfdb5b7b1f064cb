// The `.lua` files of this folder. The bundle has their text in place of this module, so it reads none of them.
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('.', import.meta.url));

/** By path without `.lua`, such as `open/apisix/core`. Each character is one byte. */
export const LUA_TEXTS: ReadonlyMap<string, string> = new Map(
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.lua'))
    .sort()
    .map((path) => [path.slice(0, -'.lua'.length).replaceAll(sep, '/'), readFileSync(join(folder, path), 'latin1')]),
);
