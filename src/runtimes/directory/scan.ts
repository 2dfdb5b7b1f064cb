// Finds the user's plugins on disk.
import { join } from 'node:path';
import { messageOf } from '../../sdk/index.ts';
import { digestOf } from '../digest.ts';
import { Reads } from '../reads.ts';
import type { WasmPluginEntry } from '../wasm/index.ts';
import { type Found, unreadableFile } from './found.ts';
import { findLua, findModuleHook, readLua, rootOf } from './lua-files.ts';

export interface PluginPlaces {
  /** All paths are absolute. */
  directories: readonly string[];
  wasm?: readonly WasmPluginEntry[];
  luaPath?: readonly string[];
  luaModuleHook?: string;
}

export interface Scan {
  readonly reads: Reads;
  /** Of two with the same plugin name, the later wins. */
  readonly found: readonly Found[];
  /** Why a directory or a Wasm file could not be read, by its path. */
  readonly unreadable: ReadonlyMap<string, string>;
}

const MODULE = /\.m?[jt]s$/;
const NOT_A_PLUGIN = /^_|\.(?:d|test|spec|config)\.m?[jt]s$/;

export async function findModule(file: string, reads: Reads): Promise<Found> {
  try {
    const { compileModule } = await import('../modules/compile.ts');
    const graph = await compileModule(file, reads);
    const digest = digestOf([...graph.files].flatMap(([path, { code }]) => [path, code]));
    return { file, digest, imports: [...graph.files.keys()].slice(1), source: () => ({ kind: 'module', graph }) };
  } catch (error) {
    return unreadableFile(file, error);
  }
}

function findWasm(entry: WasmPluginEntry, reads: Reads): Found {
  const content = reads.bytes(entry.file);
  // Two entries may share a file.
  const file = `${entry.file} (${entry.name})`;
  return { file, digest: digestOf([content]), imports: [], source: () => ({ kind: 'wasm', entry, content }) };
}

export async function scanPlugins({
  directories,
  wasm = [],
  luaPath = [],
  luaModuleHook,
}: PluginPlaces): Promise<Scan> {
  const reads = new Reads();
  const found: Found[] = [];
  const unreadable = new Map<string, string>();
  const eachOf = async (folders: readonly string[], read: (folder: string) => unknown): Promise<void> => {
    for (const folder of new Set(folders)) {
      try {
        await read(folder);
      } catch (error) {
        unreadable.set(folder, messageOf(error));
      }
    }
  };
  const luaRoots = luaPath.map(rootOf);
  const lua = { luaPath, hook: luaModuleHook, files: new Map<string, string>() };
  await eachOf(luaRoots, (root) => {
    for (const [path, text] of readLua(root, reads)) lua.files.set(path, text);
  });
  // The hook comes first, since plugins are loaded in this order.
  if (luaModuleHook !== undefined) found.push(findModuleHook(luaModuleHook, directories, reads, lua));
  // Of two plugins with one name, the earlier on Lua's path wins.
  const onlyOnPath = luaRoots.filter((root) => !directories.includes(root)).reverse();
  await eachOf(onlyOnPath, (root) => found.push(...findLua(root, reads, lua, false)));
  await eachOf(directories, async (directory) => {
    const names = reads.names(directory).filter((name) => MODULE.test(name) && !NOT_A_PLUGIN.test(name));
    const files = names.map((name) => join(directory, name)).filter((file) => reads.isFile(file));
    for (const file of files) found.push(await findModule(file, reads));
    found.push(...findLua(directory, reads, lua, true));
  });
  for (const entry of wasm) {
    try {
      found.push(findWasm(entry, reads));
    } catch (error) {
      unreadable.set(entry.file, messageOf(error));
    }
  }
  return { reads, found, unreadable };
}
