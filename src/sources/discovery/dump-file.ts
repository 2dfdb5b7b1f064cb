// Consul's `dump`: the last nodes on disk, for a process that starts during an outage.
import { readFile, rename, writeFile } from 'node:fs/promises';
import { isObject, parseJson } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { RegistrySettings } from '../../model/discovery.ts';
import type { Fetch } from '../../model/remote.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { member, toNodes } from './registry.ts';

type Settings = NonNullable<RegistrySettings<'consul' | 'consul_kv'>['dump']>;

/** Nodes that do not change are written this often, so that the file does not expire. */
const REWRITE_SECONDS = 30;
const now = (): number => Math.floor(Date.now() / 1000);

export class DumpFile {
  readonly #settings: Settings;
  readonly #log: Logger;
  readonly #loaded: Promise<unknown>;
  readonly #services = new Map<string, UpstreamNode[]>();
  #writing: Promise<unknown>;
  #isQueued = false;
  #writtenAt = 0;

  constructor(settings: Settings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
    this.#loaded = this.#load();
    this.#writing = this.#loaded;
  }

  /** The same fetch, which saves its nodes, and gives the saved ones if its first call fails. */
  around(name: string, fetch: Fetch<UpstreamNode[]>): Fetch<UpstreamNode[]> {
    let isFirst = true;
    return async (signal) => {
      const mayFallBack = isFirst;
      if (isFirst) signal.addEventListener('abort', () => this.#services.delete(name));
      isFirst = false;
      try {
        const fetched = await fetch(signal);
        if (!signal.aborted) this.#save(name, fetched.value ?? []);
        return fetched;
      } catch (error) {
        const saved = mayFallBack && member(await this.#loaded, name);
        if (!Array.isArray(saved) || signal.aborted) throw error;
        const value = toNodes(
          saved.filter(isObject).map(({ host, port, weight }) => ({ host, port, weight })),
          1,
        );
        this.#services.set(name, value);
        return { value, nextIn: 0 };
      }
    };
  }

  async #load(): Promise<unknown> {
    const { path, load_on_init, expire } = this.#settings;
    const file = load_on_init ? parseJson(await readFile(path, 'utf8').catch(() => '')) : undefined;
    return expire === 0 || Number(member(file, 'last_update')) + expire >= now() ? member(file, 'services') : undefined;
  }

  #save(name: string, nodes: UpstreamNode[]): void {
    const isSame = JSON.stringify(this.#services.get(name)) === JSON.stringify(nodes);
    this.#services.set(name, nodes);
    if (this.#isQueued || (isSame && now() - this.#writtenAt < REWRITE_SECONDS)) return;
    this.#isQueued = true;
    this.#writing = this.#writing
      .then(() => this.#write())
      .catch((err: unknown) => this.#log.warn({ err }, 'the dump of discovered nodes could not be written'));
  }

  async #write(): Promise<void> {
    const { path, expire } = this.#settings;
    this.#isQueued = false;
    this.#writtenAt = now();
    const dump = { services: Object.fromEntries(this.#services), last_update: this.#writtenAt, expire };
    await writeFile(`${path}.tmp`, JSON.stringify(dump));
    await rename(`${path}.tmp`, path);
  }
}
