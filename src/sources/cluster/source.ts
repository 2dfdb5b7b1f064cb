import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { KindDescriptor, Selector, WatchOptions } from '../../kinds/descriptor.ts';
import { KINDS } from '../../kinds/index.ts';
import type { KubeClient, Selection } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import { Reflector, type Step, TUNING, type WatchTuning } from '../../kube/reflector.ts';
import type { Resource } from '../../model/resource.ts';
import type { ResourceCache } from '../cache.ts';
import type { Source } from '../source.ts';
import { storeIfChanged } from '../store.ts';
import { type Access, NamespaceGate, type NamespacePolicy, type WatchView } from './namespaces.ts';

export interface KubernetesSourceOptions extends WatchOptions {
  client: KubeClient;
  /** Empty or absent for all. */
  namespaces?: readonly string[];
  /** Which of `namespaces` may be left out when RBAC forbids them. */
  policy?: NamespacePolicy;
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
  kind: KindDescriptor;
  reflector: Reflector;
  namespace: string | undefined;
  access: Access;
  /** Resolves once it has listed, need not be waited for, or is stopped. */
  settled: Promise<void>;
  settle(): void;
  /** Why it is not watching. A trouble that is `tolerated` does not hold up the start. */
  trouble?: { message: string; tolerated: boolean };
}

/** A refusal is believed once it has outlasted this many of the longest pauses between tries. */
const GRACE_IN_BACKOFFS = 1.5;

const viewOf = ({ kind, reflector, access }: Watch): WatchView => ({
  kind,
  access,
  isEmpty: reflector.objects.size === 0,
});

/** RBAC is asked before the kind is looked for, so a 404 is a yes. */
function mayList(client: KubeClient, kind: KindDescriptor, namespace: string): Promise<boolean> {
  return client.list(kind, { namespace, limit: 1, metadataOnly: true }).then(
    () => true,
    (error: unknown) => hasStatus(error, 404),
  );
}

/** Keeps the cache in step with the API server. While that is away, the cache stays as it is. */
export class KubernetesSource implements Source {
  readonly #options: KubernetesSourceOptions;
  readonly #namespaces: readonly string[];
  readonly #watches = new Set<Watch>();
  readonly #podWatches = new Map<string, Watch>();
  /** For each named namespace, its watches but that of Pods. */
  readonly #watchesIn: Map<string, Watch[]>;
  readonly #gate: NamespaceGate;
  /** The kinds whose `onDemand` watches nothing has needed yet. */
  readonly #dormant = new Set(Object.values(KINDS).filter(({ onDemand }) => onDemand));
  #stopped = false;

  constructor(options: KubernetesSourceOptions) {
    this.#options = options;
    this.#namespaces = [...new Set(options.namespaces)];
    this.#watchesIn = new Map(this.#namespaces.map((namespace) => [namespace, []]));
    this.#gate = new NamespaceGate({
      ...(options.policy ?? { vital: [], areConfined: false }),
      namespaces: this.#namespaces,
      graceMs: (options.tuning?.maxBackoffMs ?? TUNING.maxBackoffMs) * GRACE_IN_BACKOFFS,
      watchesOf: (namespace) => this.#watchesIn.get(namespace)?.map(viewOf) ?? [],
      mayList: (kind, namespace) => mayList(options.client, kind, namespace),
      onLeftOut: (namespace) => this.#leaveOut(namespace),
      onTakenBack: (namespace) => this.#takeBack(namespace),
    });
  }

  /** Waits for as long as the API server is away, or refuses more than can be left out. Rejects only after `stop`. */
  async start(): Promise<void> {
    for (const kind of Object.values(KINDS)) this.#watchAll(kind, kind.selectors?.(this.#options) ?? [{}]);
    // What is listed may ask for further watches.
    for (let awaited = 0; awaited < this.#watches.size; ) {
      awaited = this.#watches.size;
      await Promise.all([...this.#watches].map(({ settled }) => settled));
    }
    if (this.#stopped) throw new Error('stopped before the API server had listed every kind');
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#gate.stop();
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
      this.#podWatches.set(namespace, this.#watch(KINDS.Pod, { namespace, metadataOnly: true }));
    }
    await Promise.all([...ending, ...[...this.#podWatches.values()].map(({ settled }) => settled)]);
  }

  /** For each named namespace, whether it is left out because RBAC forbids it. */
  leftOut(): Map<string, boolean> {
    return new Map(this.#namespaces.map((namespace) => [namespace, this.#gate.isLeftOut(namespace)]));
  }

  /** Passes over kinds that are not installed, and whatever is being done without. */
  watchAges(): WatchAge[] {
    const ages = new Map<string, number>();
    const now = performance.now();
    for (const { reflector, namespace, trouble } of this.#watches) {
      if (trouble?.tolerated || this.#gate.isLeftOut(namespace)) continue;
      ages.set(reflector.kind, Math.max(ages.get(reflector.kind) ?? 0, (now - reflector.heardAt) / 1000));
    }
    return Array.from(ages, ([kind, seconds]) => ({ kind, seconds }));
  }

  #watchAll(kind: KindDescriptor, selectors: readonly Selector[]): void {
    const namespaces = kind.scope === 'Namespaced' && this.#namespaces.length > 0 ? this.#namespaces : [undefined];
    for (const namespace of this.#stopped ? [] : namespaces) {
      const watches = selectors.map((selection) => this.#watch(kind, { ...selection, namespace }));
      if (namespace !== undefined) this.#watchesIn.get(namespace)?.push(...watches);
    }
  }

  #wakeFor(resource: Resource): void {
    for (const kind of this.#dormant) {
      const { onDemand } = kind;
      if (!onDemand?.isNeededBy(resource)) continue;
      this.#dormant.delete(kind);
      this.#watchAll({ ...kind, keep: onDemand.keep ?? kind.keep }, onDemand.selectors(this.#options));
    }
  }

  #watch(kind: KindDescriptor, selection: Selection): Watch {
    const { client, tuning } = this.#options;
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
        onSet: (resource) => this.#store(resource),
        onDelete: (key) => this.#release(kind, key),
        onListed: () => {
          settle();
          this.#noteAccess(watch, 'listed');
        },
        onWatching: () => this.#recover(watch),
        onFailure: (error, step) => this.#fail(watch, error, step),
      },
    );
    const watch: Watch = { kind, reflector, namespace: selection.namespace, access: 'unknown', settled, settle };
    this.#watches.add(watch);
    return watch;
  }

  #end(watch: Watch): Promise<void> {
    this.#watches.delete(watch);
    watch.settle();
    return watch.reflector.stop();
  }

  #store(resource: Resource): Resource {
    this.#wakeFor(resource);
    const isWithheld = resource.kind !== KINDS.Pod.kind && this.#gate.isLeftOut(resource.metadata.namespace);
    return isWithheld ? resource : storeIfChanged(this.#options.cache, resource);
  }

  #noteAccess(watch: Watch, access: Access): void {
    watch.access = access;
    if (watch.namespace !== undefined && this.#watchesIn.has(watch.namespace)) this.#gate.review(watch.namespace);
  }

  /** What a running replica holds goes too, since a new one could not read it. */
  #leaveOut(namespace: string): void {
    const { cache, log } = this.#options;
    log.warn(
      { namespace },
      `RBAC forbids namespace ${namespace}, which may have been deleted; serving the others without it`,
    );
    for (const { reflector, access, settle } of this.#watchesIn.get(namespace) ?? []) {
      for (const key of reflector.objects.keys()) cache.delete(key);
      if (access !== 'listed') reflector.objects.clear();
      settle();
    }
  }

  #takeBack(namespace: string): void {
    this.#options.log.info({ namespace }, `namespace ${namespace} can be read again`);
    for (const { reflector } of this.#watchesIn.get(namespace) ?? []) {
      for (const resource of reflector.objects.values()) this.#store(resource);
    }
  }

  /** A relabelled object moves between two watches of its kind, which may report that in either order. */
  #release(kind: KindDescriptor, key: string): void {
    for (const { reflector } of (kind.selectors?.(this.#options).length ?? 0) > 1 ? this.#watches : []) {
      const held = reflector.objects.get(key);
      if (!held) continue;
      this.#store(held);
      return;
    }
    this.#options.cache.delete(key);
  }

  #toleratedMessage(kind: KindDescriptor, error: unknown): string | undefined {
    const { group, plural, scope, mayLack } = kind;
    if (hasStatus(error, 404) && mayLack !== undefined) {
      return `the CRD ${plural}.${group} is not installed; it is picked up when it arrives`;
    }
    if (
      hasStatus(error, 403) &&
      (mayLack === 'crd-or-rights' || (scope === 'Cluster' && this.#namespaces.length > 0))
    ) {
      return `RBAC does not allow reading ${plural}.${group}; going on without them`;
    }
    return undefined;
  }

  #fail(watch: Watch, error: unknown, step: Step): void {
    const { kind } = watch.reflector;
    const { log } = this.#options;
    if (step === 'object') {
      log.error({ kind, err: error }, messageOf(error));
      return;
    }
    if (hasStatus(error, 410)) {
      log.debug({ kind }, 'the watch is too old; listing again');
      return;
    }
    const tolerated = this.#toleratedMessage(watch.kind, error);
    const message = tolerated ?? `${messageOf(error)}; trying again`;
    // An outage fails every watch in the same way, again and again.
    // Most clusters lack some of the optional kinds, which is no cause for alarm.
    const level = tolerated && watch.kind.mayLack === 'crd-or-rights' && hasStatus(error, 404) ? 'info' : 'warn';
    if (!this.#anyTrouble(message)) log[level]({ kind }, message);
    watch.trouble = { message, tolerated: tolerated !== undefined };
    if (tolerated !== undefined || watch.kind === KINDS.Pod) watch.settle();
    if (step === 'list')
      this.#noteAccess(watch, tolerated ? 'not installed' : hasStatus(error, 403) ? 'forbidden' : 'unknown');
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
