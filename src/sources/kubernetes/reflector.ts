// The list-and-watch loop for one kind and one selection.
import { setTimeout as sleep } from 'node:timers/promises';
import { KINDS, type KindName } from '../../model/kinds.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import { trimResource } from '../trim.ts';
import type { KubeClient, Selection } from './client.ts';
import { KubeError } from './errors.ts';

export interface WatchTuning {
  pageSize: number;
  /** A watch lasts from one to two times this. The server ends it, which shows that the connection is alive. */
  watchSeconds: number;
  stallGraceMs: number;
  minBackoffMs: number;
  maxBackoffMs: number;
}

export const TUNING: WatchTuning = {
  pageSize: 500,
  watchSeconds: 15,
  stallGraceMs: 5000,
  minBackoffMs: 100,
  maxBackoffMs: 2000,
};
const LIST_TIMEOUT_MS = 60_000;
const MAX_RETRY_AFTER_MS = 10_000;
/** A watch that ends sooner than this is not tried again at once. */
const HEALTHY_WATCH_MS = 1000;
/** A server that is starting may answer 404 for a moment. Only this many in a row mean that the kind is gone. */
const NOT_FOUND_TO_BELIEVE = 10;

interface ReflectorListener {
  /** Returns the copy to hold on to. */
  onSet(resource: Resource): Resource;
  onDelete(key: string): void;
  onListed(): void;
  onWatching(): void;
  onFailure(error: unknown): void;
}

/** After these, watching on from the same version would fail again. 504 is for a version from the server's future. */
function needsList(error: unknown): boolean {
  if (!(error instanceof KubeError)) return true;
  return [404, 410, 500, 504].includes(error.status) || error.reason === 'TooLarge' || error.reason === 'Malformed';
}

export class Reflector {
  readonly kind: KindName;
  readonly objects = new Map<string, Resource>();
  /** When the server last showed that `objects` is current, by `performance.now()`. */
  heardAt = performance.now();
  readonly #client: KubeClient;
  readonly #selection: Selection;
  readonly #tuning: WatchTuning;
  readonly #listener: ReflectorListener;
  readonly #stopper = new AbortController();
  readonly #running: Promise<void>;
  #version: string | undefined;
  #pageSize: number;

  /** Starts at once. */
  constructor(
    client: KubeClient,
    kind: KindName,
    selection: Selection,
    tuning: WatchTuning,
    listener: ReflectorListener,
  ) {
    this.kind = kind;
    this.#client = client;
    this.#selection = selection;
    this.#tuning = tuning;
    this.#listener = listener;
    this.#pageSize = tuning.pageSize;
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
        if (needsList(error)) this.#version = undefined;
        if (error instanceof KubeError) failure = error;
        this.#listener.onFailure(error);
      }
      notFound = failure?.status === 404 ? notFound + 1 : 0;
      if (notFound === NOT_FOUND_TO_BELIEVE) this.#replace(new Map());
      if (performance.now() - watchingSince >= HEALTHY_WATCH_MS) {
        backoffMs = minBackoffMs;
        if (!failure) continue;
      }
      const askedMs = Math.min(failure?.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
      await sleep(Math.max(backoffMs * (0.5 + Math.random() / 2), askedMs), undefined, { signal }).catch(() => {});
      backoffMs = Math.min(backoffMs * 2, maxBackoffMs);
    }
  }

  /** Nothing is applied until the last page is in. Returns the version to watch from. */
  async #list(): Promise<string> {
    const { signal } = this.#stopper;
    const listed = new Map<string, Resource>();
    let next: string | undefined;
    for (;;) {
      const options = { ...this.#selection, limit: this.#pageSize, continue: next, timeoutMs: LIST_TIMEOUT_MS, signal };
      const page = await this.#client.list(KINDS[this.kind], options).catch((error: unknown) => {
        if (error instanceof KubeError && error.reason === 'TooLarge') this.#pageSize = Math.ceil(this.#pageSize / 4);
        throw error;
      });
      signal.throwIfAborted();
      for (const item of page.items) {
        const resource = trimResource(this.kind, item);
        if (resource) listed.set(keyOf(resource), resource);
      }
      next = page.continue;
      if (next !== undefined) continue;
      this.#replace(listed);
      this.heardAt = performance.now();
      this.#listener.onListed();
      return page.resourceVersion;
    }
  }

  async #watch(resourceVersion: string, onOpen: () => void): Promise<void> {
    const { signal } = this.#stopper;
    const { watchSeconds, stallGraceMs } = this.#tuning;
    await this.#client.watch(KINDS[this.kind], {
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
        const resource = type === 'BOOKMARK' ? undefined : trimResource(this.kind, object);
        if (resource && type === 'DELETED') this.#delete(keyOf(resource));
        else if (resource) this.objects.set(keyOf(resource), this.#listener.onSet(resource));
        this.#version = version;
        this.heardAt = performance.now();
      },
    });
    this.heardAt = performance.now();
  }

  #replace(listed: ReadonlyMap<string, Resource>): void {
    for (const [key, resource] of listed) this.objects.set(key, this.#listener.onSet(resource));
    for (const key of this.objects.keys()) if (!listed.has(key)) this.#delete(key);
  }

  #delete(key: string): void {
    if (this.objects.delete(key)) this.#listener.onDelete(key);
  }
}
