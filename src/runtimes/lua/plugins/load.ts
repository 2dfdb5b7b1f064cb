// Loads the operator's Lua: plugin files, and the module hook.
import { basename, join, resolve, sep } from 'node:path';
import { messageOf, type Plugin } from '../../../sdk/index.ts';
import { loadWarnings } from '../../load-warnings.ts';
import { PRIVILEGED } from '../host/privileged.ts';
import { Program } from '../program.ts';
import type { Owner } from '../realm.ts';
import { asList, asText, type LuaValue, toLua } from '../vm/values.ts';
import { EarlyLog } from './early-log.ts';
import { ModulePath } from './module-path.ts';
import { callNow, pluginOf } from './plugin-file.ts';

export interface LuaPlace {
  /** Its modules are found first. */
  readonly directory: string;
  /** The Lua files, by path, in place of those on disk. */
  readonly files?: ReadonlyMap<string, string>;
  /** The templates of `--lua-path`. */
  readonly luaPath?: readonly string[];
  /** The name of the module hook, if there is one. */
  readonly hook?: string;
  /** The file of the same name under `apisix/stream/plugins`. */
  readonly streamFile?: string;
}

const STREAM_FOLDER = join('apisix', 'stream', 'plugins') + sep;
/** A path, as the names of the operator's other VMs are. */
const HOOKED_VM = '/lua-module-hook';
const BYTE_FFI = 'return require("portico.ffi")';

/** The latest version of the module hook. All the operator's code then shares its VM, and is loaded after it. */
let hookProgram: Program | undefined;

const ownerOf = ({ directory, hook }: LuaPlace): Owner => ({
  name: resolve(hook === undefined ? directory : HOOKED_VM),
  isOperator: true,
  privileged: PRIVILEGED,
});

function modulePathOf({ directory, luaPath = [], files }: LuaPlace): ModulePath {
  return new ModulePath([join(directory, '?.lua'), join(directory, '?/init.lua'), ...luaPath], files);
}

/** Everything that the source names and Portico does not have. */
function lacksOf(source: string, place: LuaPlace): string | undefined {
  const { missingModules, members } = modulePathOf(place).needsOf(source);
  const probe = new Program({ owner: ownerOf(place), services: { log: new EarlyLog() }, loader: ['probe'] });
  try {
    const missingMembers = new Set(asList(callNow(probe, 'missing', members)[0]).map(asText));
    const lacks = [...missingModules.map((name) => `the module ${name}`), ...missingMembers];
    return lacks.length > 0 ? `it uses what Portico lacks: ${lacks.join(', ')}` : undefined;
  } catch (error) {
    return `what it uses could not be checked: ${messageOf(error)}`;
  } finally {
    probe.dispose();
  }
}

function load(loader: LuaValue[], source: string, place: LuaPlace, subsystem: 'http' | 'stream'): [Plugin, Program] {
  const modules = modulePathOf(place);
  const followsHook = place.hook !== undefined && loader[0] !== 'hook';
  const program = new Program({
    owner: ownerOf(place),
    services: { log: new EarlyLog() },
    loader: [...loader, source],
    findModule: (name) => (name === 'ffi' && modules.needsOf(source).takesByteFfi ? BYTE_FFI : modules.find(name)),
    loadFirst: () => (followsHook && !hookProgram?.isDisposed ? hookProgram : undefined),
    subsystem,
  });
  try {
    const plugin = pluginOf(program);
    loadWarnings.set(plugin, () => lacksOf(source, place));
    return [plugin, program];
  } catch (error) {
    program.dispose();
    const lacks = lacksOf(source, place);
    throw lacks === undefined ? error : new Error(`${messageOf(error)}; ${lacks}`);
  }
}

function loadFile(file: string, place: LuaPlace): Plugin {
  const source = modulePathOf(place).read(file);
  if (source === undefined) throw new Error(`${file}: no such file`);
  return load(['plugin', toLua(basename(file))], source, place, file.includes(STREAM_FOLDER) ? 'stream' : 'http')[0];
}

/** APISIX has a file for each subsystem, where Portico has one plugin of a name. */
function withStream(http: Plugin, stream: Plugin): Plugin {
  const both: Plugin = {
    ...http,
    stream: stream.stream,
    init(host): void {
      http.init?.(host);
      stream.init?.(host);
    },
    destroy: async () => void (await Promise.all([http, stream].map(async (half) => half.destroy?.()))),
  };
  loadWarnings.set(
    both,
    () => [http, stream].flatMap((half) => loadWarnings.get(half)?.() ?? []).join('; ') || undefined,
  );
  return both;
}

/** Each call loads the file, and the files that it requires, afresh. `destroy` frees them. */
export async function loadLuaPlugin(file: string, place: LuaPlace): Promise<Plugin> {
  const plugin = loadFile(file, place);
  if (place.streamFile === undefined) return plugin;
  try {
    const stream = loadFile(place.streamFile, place);
    if (stream.name === plugin.name) return withStream(plugin, stream);
    await stream.destroy?.();
    throw new Error(`its name must be "${plugin.name}"`);
  } catch (error) {
    await plugin.destroy?.();
    throw new Error(`${place.streamFile}: ${messageOf(error)}`);
  }
}

/** The hook is a plugin that no route can use, so that each thread starts it, and swaps it when it changes. */
export function loadModuleHook(place: LuaPlace & { readonly hook: string }): Plugin {
  const source = modulePathOf(place).find(place.hook);
  if (source === undefined) throw new Error('no such module in --lua-path or --plugin-dir');
  const [plugin, program] = load(['hook', toLua(place.hook)], source, place, 'http');
  hookProgram = program;
  return plugin;
}
