// Keeps current the remote values that translations read, for as long as one reads them.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { Fetch, OpenFetch, Remote, RemoteRequest } from '../../model/remote.ts';
import { isSame } from './change-set.ts';

const MOST_VALUES = 4096;
const MOST_FOR_TENANT = 256;
/** After a failure, or an answer that there is no such value. It doubles each time. */
const RETRY = { first: 1000, mostAfterFailure: 30_000 };

const PENDING = { state: 'pending' } as const;
const SKIPPED = { state: 'skipped' } as const;
const NOT_FOUND = { state: 'missing', cause: 'is not found' } as const;
// The error names the operator's servers, so it is only for the log.
const UNREADABLE = { state: 'missing', cause: "could not be fetched; see Portico's log" } as const;
const PAST_BOUND = {
  state: 'missing',
  cause: `is not fetched: the limit is ${MOST_VALUES} in all, and ${MOST_FOR_TENANT} for a tenant`,
} as const;

interface Subscription<Request, Value> {
  request: Request;
  current: Remote<Value>;
  /** Why the last fetch failed. */
  failure?: string | undefined;
  /** Absent until there is room for it. */
  fetching?: AbortController;
  /** `request` has changed since `fetching` began. */
  isOutdated?: boolean;
}

interface RemoteValuesParts<Request, Value> {
  /** Without it, nothing is fetched. */
  open: OpenFetch<Request, Value> | undefined;
  isRead(key: string): boolean;
  onChange(key: string): void;
  log: Logger;
}

export class RemoteValues<Request extends RemoteRequest, Value> {
  readonly #parts: RemoteValuesParts<Request, Value>;
  readonly #subscriptions = new Map<string, Subscription<Request, Value>>();
  /** One for each subscription that has not yet fetched with its present request. */
  readonly firstFetches = new Set<Promise<void>>();

  constructor(parts: RemoteValuesParts<Request, Value>) {
    this.#parts = parts;
  }

  /** What is known, with no fetch to come of it. */
  peek({ key }: Request): Remote<Value> {
    const known = this.#subscriptions.get(key)?.current;
    return known?.state === 'found' || known?.state === 'missing' ? known : SKIPPED;
  }

  /** The value is fetched from the next `sync` on. A changed request keeps the last value until it has its own. */
  read(request: Request): Remote<Value> {
    if (!this.#parts.open) return SKIPPED;
    const subscription = this.#subscriptions.get(request.key) ?? { request, current: PENDING };
    this.#subscriptions.set(request.key, subscription);
    const updated = { ...request, tenant: subscription.request.tenant };
    if (!isSame(subscription.request, updated)) Object.assign(subscription, { request: updated, isOutdated: true });
    return subscription.current;
  }

  /** Call it after each pass. */
  sync(): void {
    const { open, isRead } = this.#parts;
    if (!open || this.#subscriptions.size === 0) return;
    const byTenant = new Map<string | undefined, number>();
    let total = 0;
    const count = ({ tenant }: Request): void => {
      total++;
      byTenant.set(tenant, (byTenant.get(tenant) ?? 0) + 1);
    };
    for (const [key, { request, fetching }] of this.#subscriptions) {
      if (!isRead(key)) this.#drop(key);
      else if (fetching) count(request);
    }
    for (const subscription of this.#subscriptions.values()) {
      const { request, fetching, isOutdated } = subscription;
      if (fetching && !isOutdated) continue;
      const isTenantFull = request.tenant !== undefined && (byTenant.get(request.tenant) ?? 0) >= MOST_FOR_TENANT;
      if (!fetching && (total >= MOST_VALUES || isTenantFull)) this.#set(subscription, PAST_BOUND);
      else this.#start(subscription, open);
      if (!fetching && subscription.fetching) count(request);
    }
  }

  subscriptions(): Iterable<Readonly<Subscription<Request, Value>>> {
    return this.#subscriptions.values();
  }

  stop(): void {
    for (const key of this.#subscriptions.keys()) this.#drop(key);
  }

  #drop(key: string): void {
    this.#subscriptions.get(key)?.fetching?.abort();
    this.#subscriptions.delete(key);
  }

  #set(subscription: Subscription<Request, Value>, next: Remote<Value>): void {
    if (isSame(subscription.current, next)) return;
    subscription.current = next;
    this.#parts.onChange(subscription.request.key);
  }

  #start(subscription: Subscription<Request, Value>, open: OpenFetch<Request, Value>): void {
    subscription.fetching?.abort();
    subscription.fetching = new AbortController();
    subscription.isOutdated = false;
    const { signal } = subscription.fetching;
    let fetch: Fetch<Value> | undefined;
    let retryIn = RETRY.first;

    const fetchOnce = async (): Promise<number> => {
      const backoff = retryIn;
      retryIn *= 2;
      try {
        fetch ??= await open(subscription.request);
        const { value, nextIn } = await fetch(signal);
        signal.throwIfAborted();
        this.#noteFailure(subscription, undefined);
        this.#set(subscription, value === undefined ? NOT_FOUND : { state: 'found', value });
        if (value === undefined) return Math.min(backoff, nextIn);
        retryIn = RETRY.first;
        return nextIn;
      } catch (error) {
        if (signal.aborted) return 0;
        this.#noteFailure(subscription, messageOf(error));
        if (subscription.current.state !== 'found') this.#set(subscription, UNREADABLE);
        return Math.min(backoff, RETRY.mostAfterFailure);
      }
    };
    const repeat = async (wait: number): Promise<void> => {
      for (let next = wait; ; next = await fetchOnce()) await sleep(next, undefined, { signal, ref: false });
    };
    const first = fetchOnce().then((wait) => {
      this.firstFetches.delete(first);
      // It ends only when it is aborted.
      repeat(wait).catch(() => {});
    });
    this.firstFetches.add(first);
  }

  #noteFailure(subscription: Subscription<Request, Value>, cause: string | undefined): void {
    if (cause === subscription.failure) return;
    subscription.failure = cause;
    const [{ log }, name] = [this.#parts, subscription.request.key];
    if (cause === undefined) log.info({ name }, 'fetching works again');
    else log.warn({ name, cause, keepsLastValue: subscription.current.state === 'found' }, 'fetching failed');
  }
}
