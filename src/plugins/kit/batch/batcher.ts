// Collects entries and delivers them in the background. Adding one never waits.
import { type Awaitable, messageOf, type PluginHost } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import { BatchMetrics, type Queue } from './batch-metrics.ts';
import { SHORT_QUEUE_BYTES } from './budget.ts';
import { RetryLater, sortOut } from './failures.ts';
import { MOST_PENDING_ENTRIES } from './options.ts';

/** Times are in seconds. */
export interface BatchSettings {
  name: string;
  batch_max_size: number;
  inactive_timeout: number;
  buffer_duration: number;
  max_retry_count: number;
  retry_delay: number;
}

export interface Sink<Entry> {
  /** Must settle within a time of its own. It may reject with one of the errors in `failures.ts`. */
  send(entries: Entry[]): Promise<void>;
  /** How many batches may be under way. With 1, the default, they arrive in order. */
  readonly concurrency?: number;
  /** The most bytes in a batch, unless it is a single entry. */
  readonly batchBytes?: number;
  readonly pendingBytes?: number;
  /** Whether `retry_delay` doubles with each try, and is spread a little. */
  readonly backsOff?: boolean;
  close?(): Awaitable<void>;
}

interface BatcherOptions<Entry> {
  plugin: string;
  settings: BatchSettings;
  sink: Sink<Entry>;
  host: Pick<PluginHost, 'log' | 'metrics'> & { owner?: { kind: string; id: string; origin: { namespace: string } } };
  mostEntries?: () => number | undefined;
}

interface Batch<Entry> {
  entries: Entry[];
  bytes: number;
}

const MIB = 1024 * 1024;
const BATCH_BYTES = 4 * MIB;
const PENDING_BYTES = 32 * MIB;
/** About what an entry takes in memory beside its text. */
const ENTRY_OVERHEAD_BYTES = 128;
const LONGEST_PAUSE_MS = 60_000;
const CLOSING_MS = 4000;
const WARNING_INTERVAL_MS = 10_000;

export class Batcher<Entry> implements Queue {
  readonly name: string;
  readonly routeId: string;
  serverAddress = '';
  pendingEntries = 0;
  readonly #options: BatcherOptions<Entry>;
  readonly #namespace: string;
  readonly #thread: BatchMetrics;
  readonly #tallies: ReturnType<BatchMetrics['talliesFor']>;
  readonly #ready: Batch<Entry>[] = [];
  readonly #senders = new Set<Promise<void>>();
  readonly #sleepers = new Set<() => void>();
  #open: Batch<Entry> = { entries: [], bytes: 0 };
  #pendingBytes = 0;
  #firstAt = 0;
  #lastAt = 0;
  #timer: NodeJS.Timeout | undefined;
  #pausedUntil = 0;
  #closesAt = Infinity;
  #warnedAt = -Infinity;

  constructor(options: BatcherOptions<Entry>) {
    const { host, plugin, settings } = options;
    this.name = settings.name;
    this.routeId = host.owner?.kind === 'routes' ? host.owner.id : '';
    this.#options = options;
    this.#namespace = host.owner?.origin.namespace ?? '';
    this.#thread = BatchMetrics.of(host.metrics);
    this.#tallies = this.#thread.talliesFor(plugin);
  }

  add(entry: Entry, bytes: number): void {
    const { settings, sink } = this.#options;
    if (this.#closesAt !== Infinity) {
      this.#tallies.closed.value++;
      return;
    }
    const cost = bytes + ENTRY_OVERHEAD_BYTES;
    const isCrowded = !this.#thread.budget.hasRoom(this.#namespace, cost, 'long');
    if (!this.#hasRoomFor(bytes) || (isCrowded && !this.#staysShortWith(cost))) {
      this.#tallies.full.value++;
      this.#warn('the queue is full');
      // Otherwise a bound below the size of a batch would keep the queue full until the timer fires.
      this.#seal();
      return;
    }
    if (this.#open.bytes + bytes > (sink.batchBytes ?? BATCH_BYTES)) this.#seal();
    this.#account(1, bytes);
    this.#open.bytes += bytes;
    const count = this.#open.entries.push(entry);
    this.#lastAt = performance.now();
    if (count === 1) this.#firstAt = this.#lastAt;
    // When the budget has room only for short queues, small batches keep this one short.
    const isDueEarly = isCrowded && this.#open.bytes + count * ENTRY_OVERHEAD_BYTES >= SHORT_QUEUE_BYTES / 4;
    if (count >= settings.batch_max_size || isDueEarly) this.#seal();
    else if (count === 1) this.#sealWhenDue();
  }

  /** Sends what it holds. A batch that waits for a retry gets one last try at once. */
  async close(): Promise<void> {
    this.#closesAt = performance.now() + CLOSING_MS;
    this.#seal();
    for (const wake of this.#sleepers) wake();
    while (this.#senders.size > 0) await Promise.all(this.#senders);
    await this.#options.sink.close?.();
  }

  #hasRoomFor(bytes: number): boolean {
    const { mostEntries, sink } = this.#options;
    if (this.pendingEntries >= (mostEntries?.() ?? MOST_PENDING_ENTRIES)) return false;
    return this.#pendingBytes + bytes <= Math.min(sink.pendingBytes ?? PENDING_BYTES, PENDING_BYTES);
  }

  #staysShortWith(cost: number): boolean {
    const held = this.#pendingBytes + this.pendingEntries * ENTRY_OVERHEAD_BYTES;
    return held + cost <= SHORT_QUEUE_BYTES && this.#thread.budget.hasRoom(this.#namespace, cost, 'short');
  }

  #account(entries: number, bytes: number): void {
    if (this.pendingEntries === 0) this.#thread.queues.add(this);
    this.pendingEntries += entries;
    this.#pendingBytes += bytes;
    this.#thread.budget.take(this.#namespace, bytes + entries * ENTRY_OVERHEAD_BYTES);
    if (this.pendingEntries === 0) this.#thread.queues.delete(this);
  }

  #sealWhenDue(): void {
    const { inactive_timeout, buffer_duration } = this.#options.settings;
    const due = Math.min(this.#lastAt + inactive_timeout * 1000, this.#firstAt + buffer_duration * 1000);
    const wait = due - performance.now();
    if (wait <= 0) this.#seal();
    else this.#timer = setTimeout(() => this.#sealWhenDue(), timerMs(Math.ceil(wait))).unref();
  }

  #seal(): void {
    if (this.#open.entries.length === 0) return;
    clearTimeout(this.#timer);
    this.#ready.push(this.#open);
    this.#open = { entries: [], bytes: 0 };
    this.#dispatch();
  }

  #dispatch(): void {
    while (this.#senders.size < (this.#options.sink.concurrency ?? 1)) {
      const batch = this.#ready.shift();
      if (batch === undefined) return;
      const sending: Promise<void> = this.#deliver(batch.entries).then(() => {
        this.#account(-batch.entries.length, -batch.bytes);
        this.#senders.delete(sending);
        this.#dispatch();
      });
      this.#senders.add(sending);
    }
  }

  async #deliver(all: Entry[]): Promise<void> {
    const { settings, sink } = this.#options;
    let entries = all;
    for (let retries = 0; performance.now() < this.#closesAt; retries++) {
      while (this.#closesAt === Infinity && performance.now() < this.#pausedUntil)
        await this.#sleep(Math.ceil(this.#pausedUntil - performance.now()));
      const isLastTry = retries >= settings.max_retry_count || this.#closesAt !== Infinity;
      try {
        await sink.send(entries);
        this.#tallies.sent.value += entries.length;
        return;
      } catch (error) {
        if (error instanceof RetryLater) this.#pause(error.waitMs);
        const { unsent, refused } = sortOut(entries, error);
        const lost = refused + (isLastTry ? unsent.length : 0);
        this.#tallies.sent.value += entries.length - unsent.length - refused;
        this.#tallies.failed.value += lost;
        if (lost > 0) this.#warn(messageOf(error));
        if (isLastTry || unsent.length === 0) return;
        entries = unsent;
      }
      const factor = sink.backsOff ? 2 ** retries * (1 + Math.random() / 4) : 1;
      if (this.#closesAt === Infinity) await this.#sleep(settings.retry_delay * 1000 * factor);
    }
    this.#tallies.closed.value += entries.length;
    this.#warn('the queue closed before they could be sent');
  }

  /** The pause applies to every batch, and not only the one that failed. */
  #pause(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + Math.min(ms, LONGEST_PAUSE_MS));
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timerMs(ms)).unref();
      this.#sleepers.add(wake);
    });
  }

  #warn(cause: string): void {
    const now = performance.now();
    if (now - this.#warnedAt < WARNING_INTERVAL_MS) return;
    this.#warnedAt = now;
    const { log, owner } = this.#options.host;
    log.error({ queue: this.name, kind: owner?.kind, id: owner?.id, cause }, 'entries are being dropped');
  }
}
