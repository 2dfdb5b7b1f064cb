// The `.lua` files of this folder. The bundle has them as one JSON file, which a module in place of this one reads.
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** By path without `.lua`, such as `open/apisix/core`. Each character is one byte. */
export function readLuaTexts(): [path: string, text: string][] {
  const folder = fileURLToPath(new URL('.', import.meta.url));
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.lua'))
    .sort()
    .map((path) => [path.slice(0, -'.lua'.length).replaceAll(sep, '/'), readFileSync(join(folder, path), 'latin1')]);
}
