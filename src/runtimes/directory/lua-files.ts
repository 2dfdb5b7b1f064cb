// The Lua of one plugin directory. All of it is read, since a plugin may require any of it at any time.
import { basename, dirname, join } from 'node:path';
import { digestOf } from '../digest.ts';
import type { Reads } from '../reads.ts';
import type { Found } from './found.ts';

const DEEPEST_FOLDER = 6;
const REQUIRE = /\brequire\s*\(?\s*["']([\w./-]+)["']/g;

function* luaFilesIn(folder: string, reads: Reads, depth = 0): Generator<string> {
  for (const name of reads.names(folder)) {
    const path = join(folder, name);
    if (name.endsWith('.lua') && reads.isFile(path)) yield path;
    else if (depth < DEEPEST_FOLDER && name !== 'node_modules' && reads.isFolder(path))
      yield* luaFilesIn(path, reads, depth + 1);
  }
}

function requiredBy(text: string, directory: string): string[] {
  return [...text.matchAll(REQUIRE)].flatMap(([, name = '']) => {
    const path = `${name.replaceAll('.', '/')}.lua`;
    return [join(directory, path), join(directory, path.replace(/^apisix\/plugins\//, ''))];
  });
}

/** Plugins lie at the top, or as under APISIX's `extra_lua_path`. */
export function findLua(directory: string, reads: Reads): Found[] {
  const hasLua = reads.names(directory).some((name) => name.endsWith('.lua') || name === 'apisix');
  if (!hasLua) return [];
  const files = new Map([...luaFilesIn(directory, reads)].map((file) => [file, reads.bytes(file).toString('latin1')]));
  const homes = [directory, join(directory, 'apisix/plugins')];
  const mayBePlugin = (file: string): boolean => homes.includes(dirname(file)) && !basename(file).startsWith('_');
  const imports = [...new Set([...files.values()].flatMap((text) => requiredBy(text, directory)))];
  const helpers = digestOf([...files].filter(([file]) => !mayBePlugin(file) || imports.includes(file)).flat());
  return [...files]
    .filter(([file]) => mayBePlugin(file))
    .map(([file, text]) => ({
      file,
      digest: digestOf([text, helpers]),
      imports,
      source: () => ({ kind: 'lua', file, directory, files }),
    }));
}
