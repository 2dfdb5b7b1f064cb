// The operator's Lua on disk. All of it is read, since a plugin may require any of it at any time.
import { basename, dirname, join } from 'node:path';
import { digestOf } from '../digest.ts';
import type { Reads } from '../reads.ts';
import { type Found, unreadableFile } from './found.ts';

/** The name under which the module hook is installed. */
export const MODULE_HOOK = 'lua-module-hook';

const DEEPEST_FOLDER = 6;
const REQUIRE = /\brequire\s*\(?\s*["']([\w./-]+)["']/g;
const HTTP_HOME = 'apisix/plugins';
const STREAM_HOME = 'apisix/stream/plugins';

/** What all of the operator's Lua has in common. */
export interface LuaSettings {
  /** Absolute templates, in which `?` stands for a module's path. */
  readonly luaPath: readonly string[];
  readonly hook: string | undefined;
  /** The text of the files that `luaPath` can reach, by path. */
  readonly files: ReadonlyMap<string, string>;
}

function* luaFilesIn(folder: string, reads: Reads, depth = 0): Generator<string> {
  for (const name of reads.names(folder)) {
    const path = join(folder, name);
    if (name.endsWith('.lua') && reads.isFile(path)) yield path;
    else if (depth < DEEPEST_FOLDER && name !== 'node_modules' && reads.isFolder(path))
      yield* luaFilesIn(path, reads, depth + 1);
  }
}

export function readLua(folder: string, reads: Reads): [path: string, text: string][] {
  return [...luaFilesIn(folder, reads)].map((file) => [file, reads.bytes(file).toString('latin1')]);
}

/** The folder that a template of `--lua-path` reaches into. */
export const rootOf = (template: string): string => dirname(template.slice(0, template.indexOf('?') + 1));

function pathsOf(module: string, directory: string): string[] {
  const path = module.replaceAll('.', '/');
  return [path, path.replace(`${HTTP_HOME}/`, '')].flatMap((stem) =>
    ['.lua', '/init.lua'].map((ending) => join(directory, stem + ending)),
  );
}

/** Plugins lie as under APISIX's `extra_lua_path`, and in a plugin directory also at the top. */
export function findLua(directory: string, reads: Reads, settings: LuaSettings, isPluginDirectory: boolean): Found[] {
  const hasLua = reads.names(directory).some((name) => name.endsWith('.lua') || name === 'apisix');
  if (!hasLua) return [];
  const { luaPath, hook } = settings;
  const files = new Map([...settings.files, ...(isPluginDirectory ? readLua(directory, reads) : [])]);
  const [httpHome, streamHome] = [join(directory, HTTP_HOME), join(directory, STREAM_HOME)];
  const homes = [...(isPluginDirectory ? [directory] : []), httpHome, streamHome];
  const hookFiles = hook === undefined ? [] : pathsOf(hook, directory);
  const isFolderPlugin = (file: string): boolean =>
    basename(file) === 'init.lua' && dirname(dirname(file)) === httpHome && !files.has(`${dirname(file)}.lua`);
  const mayBePlugin = (file: string): boolean =>
    (homes.includes(dirname(file)) || isFolderPlugin(file)) &&
    !basename(file).startsWith('_') &&
    !hookFiles.includes(file);
  const required = [...files.values()].flatMap((text) => Array.from(text.matchAll(REQUIRE), ([, name = '']) => name));
  const imports = [...new Set(required)].flatMap((name) => pathsOf(name, directory));
  const helpers = digestOf([...files].filter(([file]) => !mayBePlugin(file) || imports.includes(file)).flat());

  const candidates = [...files.keys()].filter(mayBePlugin);
  const streamHalfOf = (file: string): string | undefined =>
    dirname(file) === streamHome ? undefined : candidates.find((other) => other === join(streamHome, basename(file)));
  const streamHalves = candidates.map(streamHalfOf);
  return candidates
    .filter((file) => !streamHalves.includes(file))
    .map((file) => {
      const streamFile = streamHalfOf(file);
      return {
        file,
        digest: digestOf([files.get(file) ?? '', files.get(streamFile ?? '') ?? '', helpers]),
        imports,
        source: () => ({ kind: 'lua', file, directory, files, luaPath, hook, streamFile }),
      };
    });
}

/** The hook may lie in a plugin directory too. */
export function findModuleHook(
  hook: string,
  directories: readonly string[],
  reads: Reads,
  settings: LuaSettings,
): Found {
  const home = directories.find((directory) => pathsOf(hook, directory).some((path) => reads.isFile(path)));
  const file = `--${MODULE_HOOK}`;
  try {
    const files = new Map([...settings.files, ...(home === undefined ? [] : readLua(home, reads))]);
    const source = { kind: 'lua-hook', directory: home ?? '', files, luaPath: settings.luaPath, hook } as const;
    return { file, digest: digestOf([...files].flat()), imports: [], source: () => source };
  } catch (error) {
    return unreadableFile(file, error);
  }
}
