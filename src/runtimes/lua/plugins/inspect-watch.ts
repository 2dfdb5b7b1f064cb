// Follows the files of the plugin `inspect`, and sets their probes on this thread.
import { readFileSync, statSync } from 'node:fs';
import { type Awaitable, messageOf, type PluginHost } from '../../../sdk/index.ts';
import { operatorRealms, type Realm } from '../realm.ts';
import { loadLuaPlugin } from './load.ts';

type Host = PluginHost<unknown, { hooks_file?: string; probes_file?: string; delay: number }>;
type Undo = () => unknown;

const LONGEST_FILE = 1024 * 1024;

/** The hooks file runs as the `init` of a plugin in the directory's VM. Its lines keep their numbers. */
async function setHooks(file: string, text: string, { owner }: Realm, host: Host): Promise<Undo> {
  const source = `return { name = "inspect", version = 0.1, priority = 0, schema = { type = "object" }, \
destroy = require("apisix.inspect.dbg").unset_all, init = function(...) require("apisix.inspect.dbg").unset_all(); ${text}\nend }`;
  const files = new Map([[file, Buffer.from(source).toString('latin1')]]);
  const plugin = await loadLuaPlugin(file, { directory: owner.name, files });
  try {
    plugin.init?.(host);
  } catch (error) {
    await plugin.destroy?.();
    throw error;
  }
  return () => plugin.destroy?.();
}

/** One file's probes in one place. They are set again when the file changes, and removed when it goes. */
class FileProbes {
  readonly #file: string;
  readonly #host: Host;
  readonly #set: (text: string) => Awaitable<Undo>;
  #version: string | undefined;
  #undo: Undo | undefined;

  constructor(file: string, host: Host, set: (text: string) => Awaitable<Undo>) {
    this.#file = file;
    this.#host = host;
    this.#set = set;
  }

  async refresh(): Promise<void> {
    try {
      const stats = statSync(this.#file, { throwIfNoEntry: false });
      const version = stats && `${stats.ino} ${stats.mtimeMs} ${stats.size}`;
      if (version === this.#version) return;
      this.#version = version;
      await this.clear();
      if (stats === undefined) return;
      if (!stats.isFile() || stats.size > LONGEST_FILE)
        throw new Error(`it must be a file of up to ${LONGEST_FILE} bytes`);
      this.#undo = await this.#set(readFileSync(this.#file, 'utf8'));
      this.#host.log.warn({ file: this.#file }, 'probes are set');
    } catch (error) {
      this.#host.log.error({ file: this.#file, cause: messageOf(error) }, 'probes could not be set');
    }
  }

  async clear(): Promise<void> {
    const undo = this.#undo;
    this.#undo = undefined;
    try {
      await undo?.();
    } catch {
      // Their VM has ended, and they with it.
    }
  }
}

/** Gives a function that stops it and removes all probes. */
export function watchProbeFiles(host: Host): () => void {
  const { hooks_file, probes_file, delay } = host.attributes;
  const all = new Map<Realm | 'javascript', FileProbes>();
  if (probes_file !== undefined) {
    const set = async (text: string): Promise<Undo> =>
      (await import('../../modules/probes.ts')).setProbes(text, host.log);
    all.set('javascript', new FileProbes(probes_file, host, set));
  }
  let isStopped = false;
  const look = async (): Promise<void> => {
    const realms = operatorRealms();
    for (const realm of realms) {
      if (hooks_file === undefined || all.has(realm)) continue;
      all.set(realm, new FileProbes(hooks_file, host, (text) => setHooks(hooks_file, text, realm, host)));
    }
    for (const [place, probes] of all) {
      if (!isStopped && (place === 'javascript' || realms.includes(place))) await probes.refresh();
      else if (all.delete(place)) await probes.clear();
    }
    if (!isStopped) timer.refresh();
  };
  const timer = setTimeout(look, delay * 1000).unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
    for (const probes of all.values()) void probes.clear();
  };
}
