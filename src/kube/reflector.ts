// The list-and-watch loop for one kind and one selection.

import { setTimeout as sleep } from 'node:timers/promises';
import { isObject, type JsonObject, messageOf } from '../base/json.ts';
import { versionsOf, type WatchedKind } from '../model/api-kind.ts';
import { keyOf, type Resource, resourceKey } from '../model/resource.ts';
import type { KubeClient, Selection } from './client.ts';
import { hasStatus, KubeError } from './errors.ts';
import { type Listed, PAGE_SIZE, Pager } from './pager.ts';
import { trimResource } from './trim.ts';

export interface WatchTuning {
  pageSize: number;
  /** A watch lasts from one to two times this. The server ends it, which shows that the connection is alive. */
  watchSeconds: number;
  stallGraceMs: number;
  minBackoffMs: number;
  maxBackoffMs: number;
}

export const TUNING: WatchTuning = {
  pageSize: PAGE_SIZE,
  watchSeconds: 15,
  stallGraceMs: 5000,
  minBackoffMs: 100,
  maxBackoffMs: 2000,
};
/** A watch that ends sooner than this is not tried again at once. */
const HEALTHY_WATCH_MS = 1000;
/** A server that is starting may answer 404 for a moment. Only this many in a row mean that the kind is gone. */
const NOT_FOUND_TO_BELIEVE = 10;

/** What was being done when something failed. */
export type Step = 'list' | 'watch' | 'object';

interface ReflectorListener {
  /** Returns the copy to hold on to. */
  onSet(resource: Resource): Resource;
  onDelete(key: string): void;
  onListed(): void;
  onWatching(): void;
  /** A list or a watch that has failed is tried again. One in which only an object has failed goes on. */
  onFailure(error: unknown, step: Step): void;
}

/** Whether the server was only away or busy, so that nothing speaks against watching on from the same version. */
function isPassing(error: unknown): boolean {
  if (!(error instanceof KubeError)) return false;
  return (
    [401, 429, 502, 503].includes(error.status) ||
    (error.status === 0 && ['Unreachable', 'Timeout'].includes(error.reason))
  );
}

export class Reflector {
  readonly kind: string;
  readonly objects = new Map<string, Resource>();
  /** When the server last showed that `objects` is current, by `performance.now()`. */
  heardAt = performance.now();
  readonly #client: KubeClient;
  readonly #selection: Selection;
  readonly #tuning: WatchTuning;
  readonly #listener: ReflectorListener;
  readonly #stopper = new AbortController();
  readonly #running: Promise<void>;
  /** The versions of the kind, newest first. */
  readonly #apis: { kind: WatchedKind; pager: Pager }[];
  /** The one that the last list used. */
  #api: WatchedKind;
  #version: string | undefined;

  /** Starts at once. */
  constructor(
    client: KubeClient,
    kind: WatchedKind,
    selection: Selection,
    tuning: WatchTuning,
    listener: ReflectorListener,
  ) {
    this.kind = kind.kind;
    this.#client = client;
    this.#selection = selection;
    this.#tuning = tuning;
    this.#listener = listener;
    const options = { ...selection, signal: this.#stopper.signal };
    this.#apis = versionsOf(kind).map((one) => ({
      kind: one,
      pager: new Pager(client, one, options, tuning.pageSize),
    }));
    this.#api = kind;
    this.#running = this.#run();
  }

  /** The `resourceVersion` that `objects` is current at, unless it must be listed again. */
  get version(): string | undefined {
    return this.#version;
  }

  /** The listener hears nothing after the call. */
  stop(): Promise<void> {
    this.#stopper.abort();
    return this.#running;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopper;
    const { minBackoffMs, maxBackoffMs } = this.#tuning;
    let backoffMs = minBackoffMs;
    let notFound = 0;
    while (!signal.aborted) {
      let watchingSince = Number.POSITIVE_INFINITY;
      let failure: KubeError | undefined;
      try {
        this.#version ??= await this.#list();
        await this.#watch(this.#version, () => {
          watchingSince = performance.now();
        });
      } catch (error) {
        if (signal.aborted) return;
        const step = this.#version === undefined ? 'list' : 'watch';
        if (!isPassing(error)) this.#version = undefined;
        if (error instanceof KubeError) failure = error;
        this.#listener.onFailure(error, step);
      }
      notFound = failure?.status === 404 ? notFound + 1 : 0;
      if (notFound === NOT_FOUND_TO_BELIEVE) this.#replace([]);
      if (performance.now() - watchingSince >= HEALTHY_WATCH_MS) {
        backoffMs = minBackoffMs;
        if (!failure) continue;
      }
      const askedMs = failure?.retryAfterMs ?? 0;
      await sleep(Math.max(backoffMs * (0.5 + Math.random() / 2), askedMs), undefined, { signal }).catch(() => {});
      backoffMs = Math.min(backoffMs * 2, maxBackoffMs);
    }
  }

  /** Nothing is applied until the last page is in. Returns the version to watch from. */
  async #list(): Promise<string> {
    const { items, resourceVersion } = await this.#listNewestVersion();
    this.#stopper.signal.throwIfAborted();
    this.#replace(items.filter((item) => item !== undefined));
    this.heardAt = performance.now();
    this.#listener.onListed();
    return resourceVersion;
  }

  async #listNewestVersion(): Promise<Listed<Resource | undefined>> {
    let failure: unknown;
    for (const { kind, pager } of this.#apis) {
      this.#api = kind;
      try {
        return await pager.list((item) => this.#trim(item));
      } catch (error) {
        if (!hasStatus(error, 404)) throw error;
        failure ??= error;
      }
    }
    throw failure;
  }

  async #watch(resourceVersion: string, onOpen: () => void): Promise<void> {
    const { signal } = this.#stopper;
    const { watchSeconds, stallGraceMs } = this.#tuning;
    await this.#client.watch(this.#api, {
      ...this.#selection,
      resourceVersion,
      seconds: Math.floor(watchSeconds * (1 + Math.random())),
      graceMs: stallGraceMs,
      signal,
      onOpen: () => {
        signal.throwIfAborted();
        onOpen();
        this.#listener.onWatching();
      },
      onEvent: (type, object, version) => {
        signal.throwIfAborted();
        const resource = type === 'BOOKMARK' ? undefined : this.#trim(object);
        if (resource && type === 'DELETED') this.#delete(keyOf(resource));
        else if (resource) this.#set(resource);
        this.#version = version;
        this.heardAt = performance.now();
      },
    });
    this.heardAt = performance.now();
  }

  #trim(object: JsonObject): Resource | undefined {
    const { namespace = '', name } = isObject(object.metadata) ? object.metadata : {};
    if (typeof namespace !== 'string' || typeof name !== 'string') return undefined;
    return this.#forObject(resourceKey(this.kind, namespace, name), () => trimResource(this.#api, object));
  }

  #replace(listed: readonly Resource[]): void {
    const keys = new Set(listed.map(keyOf));
    for (const resource of listed) this.#set(resource);
    for (const key of this.objects.keys()) if (!keys.has(key)) this.#delete(key);
  }

  #set(resource: Resource): void {
    const key = keyOf(resource);
    // Held even if the listener fails, which must still hear of its deletion.
    this.objects.set(key, this.#forObject(key, () => this.#listener.onSet(resource)) ?? resource);
  }

  #delete(key: string): void {
    if (this.objects.delete(key)) this.#forObject(key, () => this.#listener.onDelete(key));
  }

  /** An error must not end the list or the watch: they would bring the same object again, for ever. */
  #forObject<T>(key: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.#listener.onFailure(
        new Error(`${key} could not be handled: ${messageOf(error)}`, { cause: error }),
        'object',
      );
      return undefined;
    }
  }
}
