// Finds the user's plugins on disk.
import { join } from 'node:path';
import { messageOf } from '../../sdk/index.ts';
import { digestOf } from '../digest.ts';
import { Reads } from '../reads.ts';
import type { WasmPluginEntry } from '../wasm/index.ts';
import { type Found, unreadableFile } from './found.ts';
import { findLua } from './lua-files.ts';

export interface PluginPlaces {
  /** All paths are absolute. */
  directories: readonly string[];
  wasm?: readonly WasmPluginEntry[];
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

export async function scanPlugins({ directories, wasm = [] }: PluginPlaces): Promise<Scan> {
  const reads = new Reads();
  const found: Found[] = [];
  const unreadable = new Map<string, string>();
  for (const directory of new Set(directories)) {
    try {
      const names = reads.names(directory).filter((name) => MODULE.test(name) && !NOT_A_PLUGIN.test(name));
      const files = names.map((name) => join(directory, name)).filter((file) => reads.isFile(file));
      for (const file of files) found.push(await findModule(file, reads));
      found.push(...findLua(directory, reads));
    } catch (error) {
      unreadable.set(directory, messageOf(error));
    }
  }
  for (const entry of wasm) {
    try {
      found.push(findWasm(entry, reads));
    } catch (error) {
      unreadable.set(entry.file, messageOf(error));
    }
  }
  return { reads, found, unreadable };
}
