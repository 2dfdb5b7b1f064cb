import { messageOf } from '../../model/json.ts';
import { APISIX_GROUP, CONFIG_MAP_LABELS, KINDS, type KindName } from '../../model/kinds.ts';
import type { Logger } from '../../model/logger.ts';
import type { ResourceCache } from '../cache.ts';
import type { Source } from '../source.ts';
import { storeIfChanged } from '../store.ts';
import { UNWANTED_SECRET_SELECTOR } from '../trim.ts';
import type { KubeClient, Selection } from './client.ts';
import { hasStatus } from './errors.ts';
import { Reflector, TUNING, type WatchTuning } from './reflector.ts';

export interface KubernetesSourceOptions {
  client: KubeClient;
  /** Empty or absent for all. */
  namespaces?: readonly string[];
  /** Not only those with one of Portico's labels. */
  allConfigMaps?: boolean;
  cache: ResourceCache;
  log: Logger;
  tuning?: Partial<WatchTuning>;
}

export interface WatchAge {
  kind: string;
  /** Since the API server last showed that the kind is current; the greatest, over its watches. */
  seconds: number;
}

interface Watch {
  reflector: Reflector;
  /** Resolves once it has listed, need not be waited for, or is stopped. */
  settled: Promise<void>;
  settle(): void;
  /** Why it is not watching. A trouble that is `tolerated` does not hold up the start. */
  trouble?: { message: string; tolerated: boolean };
}

const SELECTIONS: Partial<Record<KindName, Selection[]>> = {
  Secret: [{ fieldSelector: UNWANTED_SECRET_SELECTOR }],
  // A selector has no "or", so each label has a watch, which leaves out what the earlier ones select.
  ConfigMap: CONFIG_MAP_LABELS.map((label, index) => ({
    labelSelector: [label, ...CONFIG_MAP_LABELS.slice(0, index).map((earlier) => `!${earlier}`)].join(','),
  })),
  // Only on demand.
  Pod: [],
};

/** Keeps the cache in step with the API server. While that is away, the cache stays as it is. */
export class KubernetesSource implements Source {
  readonly #options: KubernetesSourceOptions;
  readonly #namespaces: readonly string[];
  readonly #watches = new Set<Watch>();
  readonly #podWatches = new Map<string, Watch>();
  #stopped = false;

  constructor(options: KubernetesSourceOptions) {
    this.#options = options;
    this.#namespaces = [...new Set(options.namespaces)];
  }

  /** Waits for as long as the API server is away or refuses. Rejects only if `stop` is called first. */
  async start(): Promise<void> {
    for (const { kind, scope } of this.#stopped ? [] : Object.values(KINDS)) {
      const namespaces = scope === 'Namespaced' && this.#namespaces.length > 0 ? this.#namespaces : [undefined];
      const selections = kind === 'ConfigMap' && this.#options.allConfigMaps ? undefined : SELECTIONS[kind];
      for (const namespace of namespaces) {
        for (const selection of selections ?? [{}]) this.#watch(kind, { ...selection, namespace });
      }
    }
    await Promise.all([...this.#watches].map(({ settled }) => settled));
    if (this.#stopped) throw new Error('stopped before the API server had listed every kind');
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.#watches].map((watch) => this.#end(watch)));
  }

  /** Watches Pods in exactly these namespaces. It does not wait beyond a first failure, so routes are not held up. */
  async wantPods(namespaces: ReadonlySet<string>): Promise<void> {
    if (this.#stopped) return;
    const ending: Promise<void>[] = [];
    for (const [namespace, watch] of this.#podWatches) {
      if (namespaces.has(namespace)) continue;
      this.#podWatches.delete(namespace);
      ending.push(this.#end(watch));
      for (const key of watch.reflector.objects.keys()) this.#options.cache.delete(key);
    }
    for (const namespace of namespaces) {
      const allowed = this.#namespaces.length === 0 || this.#namespaces.includes(namespace);
      if (!allowed || namespace === '' || this.#podWatches.has(namespace)) continue;
      this.#podWatches.set(namespace, this.#watch('Pod', { namespace, metadataOnly: true }));
    }
    await Promise.all([...ending, ...[...this.#podWatches.values()].map(({ settled }) => settled)]);
  }

  /** Leaves out kinds that are not installed, or that may be done without. */
  watchAges(): WatchAge[] {
    const ages = new Map<string, number>();
    const now = performance.now();
    for (const { reflector, trouble } of this.#watches) {
      if (trouble?.tolerated) continue;
      ages.set(reflector.kind, Math.max(ages.get(reflector.kind) ?? 0, (now - reflector.heardAt) / 1000));
    }
    return Array.from(ages, ([kind, seconds]) => ({ kind, seconds }));
  }

  #watch(kind: KindName, selection: Selection): Watch {
    const { client, cache, tuning } = this.#options;
    let settle = (): void => {};
    const settled = new Promise<void>((resolve) => {
      settle = resolve;
    });
    const reflector = new Reflector(
      client,
      kind,
      selection,
      { ...TUNING, ...tuning },
      {
        onSet: (resource) => storeIfChanged(cache, resource),
        onDelete: (key) => this.#release(kind, key),
        onListed: settle,
        onWatching: () => this.#recover(watch),
        onFailure: (error) => this.#fail(watch, error),
      },
    );
    const watch: Watch = { reflector, settled, settle };
    this.#watches.add(watch);
    return watch;
  }

  #end(watch: Watch): Promise<void> {
    this.#watches.delete(watch);
    watch.settle();
    return watch.reflector.stop();
  }

  /** A relabelled object moves between two watches of its kind, which may report that in either order. */
  #release(kind: KindName, key: string): void {
    const { cache } = this.#options;
    for (const { reflector } of (SELECTIONS[kind]?.length ?? 0) > 1 ? this.#watches : []) {
      const held = reflector.objects.get(key);
      if (!held) continue;
      storeIfChanged(cache, held);
      return;
    }
    cache.delete(key);
  }

  #toleratedMessage(kind: KindName, error: unknown): string | undefined {
    const { group, plural, scope } = KINDS[kind];
    if (hasStatus(error, 404) && group === APISIX_GROUP) {
      return `the CRD ${plural}.${group} is not installed; it is picked up when it arrives`;
    }
    if (hasStatus(error, 403) && scope === 'Cluster' && this.#namespaces.length > 0) {
      return `RBAC does not allow reading ${plural}.${group}; going on without them`;
    }
    return undefined;
  }

  #fail(watch: Watch, error: unknown): void {
    const { kind } = watch.reflector;
    const { log } = this.#options;
    if (hasStatus(error, 410)) {
      log.debug({ kind }, 'the watch is too old; listing again');
      return;
    }
    const tolerated = this.#toleratedMessage(kind, error);
    const message = tolerated ?? `${messageOf(error)}; trying again`;
    // An outage fails every watch in the same way, again and again.
    if (!this.#anyTrouble(message)) log.warn({ kind }, message);
    watch.trouble = { message, tolerated: tolerated !== undefined };
    if (tolerated !== undefined || kind === 'Pod') watch.settle();
  }

  #recover(watch: Watch): void {
    const { trouble, reflector } = watch;
    watch.trouble = undefined;
    if (trouble && !this.#anyTrouble(trouble.message))
      this.#options.log.info({ kind: reflector.kind }, 'watching again');
  }

  #anyTrouble(message: string): boolean {
    return [...this.#watches].some(({ trouble }) => trouble?.message === message);
  }
}
