// Keeps the state in a backend. Every replica writes what it knows, since a new leader may know nothing.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import type { Schema, Written } from '../base/schema.ts';
import { validate } from '../base/validate.ts';
import type { State, StateSection } from '../model/state.ts';
import { type Backend, Conflict, nameRecord } from './backend.ts';
import type { Keyring } from './keyring.ts';
import { decodeState, encodeState, type StateRecord } from './state-record.ts';

/** In bytes. */
export interface StateBounds {
  record: number;
  namespace: number;
  total: number;
}

/** In milliseconds. */
const TIMING = {
  /** Before undoing another replica's change, so that one whose view is behind can catch up. */
  disagreement: 1000,
  retry: 5000,
  sweep: 60_000,
  flush: 3000,
};
/** A record counts as at least this many bytes, which bounds their number too. */
const LEAST_WEIGHT = 4096;

interface StateStoreParts {
  backend: Backend;
  /** Replicas that share it share their state. */
  name: string;
  keyring: Keyring;
  isWriter: boolean;
  bounds: StateBounds;
  log: Logger;
  timing?: Partial<typeof TIMING>;
}

interface Stored {
  revision: string;
  weight: number;
  /** Absent if it cannot be read. */
  record: StateRecord | undefined;
}

interface Wanted extends StateRecord {
  /** Another replica has changed the record, and this one has yet to say that its own value still applies. */
  isInDoubt?: boolean;
}

const isSameJson = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

export class StateStore implements State {
  readonly #parts: StateStoreParts;
  readonly #timing: typeof TIMING;
  readonly #listeners = new Map<string, (id: string) => void>();
  /** By key, without those that this replica has dropped. */
  readonly #values = new Map<string, unknown>();
  // These four go by the name of the record.
  readonly #stored = new Map<string, Stored>();
  readonly #wanted = new Map<string, Wanted>();
  /** When each may next be written or removed, by `performance.now()`. */
  readonly #due = new Map<string, number>();
  #unclaimed = new Set<string>();
  readonly #wantedKeys = new Set<string>();
  readonly #weights = new Map<string, number>();
  #totalWeight = 0;
  #writing: Promise<void> | undefined;
  #wakeTimer: NodeJS.Timeout | undefined;
  #sweepTimer: NodeJS.Timeout | undefined;
  #trouble: string | undefined;
  #isStopped = false;

  constructor(parts: StateStoreParts) {
    this.#parts = parts;
    this.#timing = { ...TIMING, ...parts.timing };
  }

  /** How many values a replica that started now would lack. */
  get unsaved(): number {
    return [...this.#wanted.keys()].filter((name) => !this.#isSettled(name)).length;
  }

  section<const S extends Schema>(name: string, schema: S, onChange?: (id: string) => void): StateSection<Written<S>> {
    if (onChange) this.#listeners.set(name, onChange);
    return {
      get: (id) => {
        const value = this.#values.size > 0 ? this.#values.get(`${name}/${id}`) : undefined;
        const checked = value === undefined ? undefined : validate(schema, value);
        return checked?.ok ? checked.value : undefined;
      },
      keep: (id, value, namespace = '') => this.#keep({ key: `${name}/${id}`, namespace, value }),
      drop: (id) => this.#drop(`${name}/${id}`),
    };
  }

  start(): Promise<void> {
    return this.#parts.backend.start({
      onSet: (name, text, revision) => this.#take(name, text, revision),
      onDelete: (name) => this.#replace(name, undefined),
    });
  }

  /** Call it once every `keep` of the first table is made. Removes the rest, and from then on what others leave behind. */
  cleanUp(): void {
    this.#unclaimed = new Set(this.#stored.keys());
    this.#sweep();
    this.#sweepTimer = setInterval(() => this.#sweep(), this.#timing.sweep).unref();
  }

  /** Resolves once every write that is due has been tried. */
  async flush(): Promise<void> {
    while (this.#writing) await this.#writing;
  }

  async stop(): Promise<void> {
    clearInterval(this.#sweepTimer);
    for (const name of this.#due.keys()) this.#schedule(name, 0, true);
    await Promise.race([this.flush(), sleep(this.#timing.flush, undefined, { ref: false })]);
    this.#isStopped = true;
    clearTimeout(this.#wakeTimer);
    await this.#parts.backend.stop();
  }

  #keep(record: StateRecord): void {
    const name = nameRecord(this.#parts.name, record.key);
    const earlier = this.#wanted.get(name);
    if (earlier?.value === record.value && !earlier?.isInDoubt) return;
    this.#wanted.set(name, record);
    this.#wantedKeys.add(record.key);
    this.#schedule(name, 0);
  }

  #drop(key: string): void {
    const [wasStored, wasWanted] = [this.#values.delete(key), this.#wantedKeys.delete(key)];
    if (!wasStored && !wasWanted) return;
    const name = nameRecord(this.#parts.name, key);
    this.#wanted.delete(name);
    this.#schedule(name, 0, true);
  }

  #take(name: string, text: string, revision: string): void {
    if (this.#stored.get(name)?.revision === revision) return;
    const { backend, keyring, log } = this.#parts;
    let record = decodeState(text, keyring);
    if ('key' in record && nameRecord(this.#parts.name, record.key) !== name) record = { cause: 'has a wrong name' };
    if ('cause' in record)
      log.warn({ record: backend.describe(name) }, `a state record ${record.cause}; it is not used`);
    const weight = Math.max(Buffer.byteLength(text), LEAST_WEIGHT);
    this.#replace(name, { revision, weight, record: 'key' in record ? record : undefined });
  }

  #replace(name: string, after: Stored | undefined): void {
    const before = this.#stored.get(name);
    this.#weigh(before, -1);
    this.#weigh(after, 1);
    if (after) this.#stored.set(name, after);
    else this.#stored.delete(name);
    this.#unclaimed.delete(name);

    const wanted = this.#wanted.get(name);
    const key = (after?.record ?? before?.record ?? wanted)?.key;
    if (key === undefined) return;
    // With a removal due, this is an echo of a value that has been dropped since.
    const isDropped = this.#due.has(name) && !wanted;
    if (after?.record && !isDropped) this.#values.set(key, after.record.value);
    else this.#values.delete(key);
    if (isDropped || (wanted && this.#isSettled(name))) return;

    const listener = this.#listeners.get(key.slice(0, key.indexOf('/')));
    if (wanted) {
      wanted.isInDoubt = listener !== undefined;
      this.#schedule(name, this.#timing.disagreement, true);
    }
    listener?.(key.slice(key.indexOf('/') + 1));
  }

  #weigh(stored: Stored | undefined, sign: number): void {
    if (!stored) return;
    const namespace = stored.record?.namespace ?? '';
    const weight = (this.#weights.get(namespace) ?? 0) + sign * stored.weight;
    if (weight > 0) this.#weights.set(namespace, weight);
    else this.#weights.delete(namespace);
    this.#totalWeight += sign * stored.weight;
  }

  /** A record goes once two sweeps in a row find that this replica has no use for it. */
  #sweep(): void {
    const unclaimed = [...this.#stored].filter(([name]) => !this.#wanted.has(name));
    for (const [name, { record }] of unclaimed) {
      if (!this.#unclaimed.has(name)) continue;
      if (record) this.#values.delete(record.key);
      this.#schedule(name, 0);
    }
    this.#unclaimed = new Set(unclaimed.map(([name]) => name));
    // One that was past a bound may fit by now.
    for (const name of this.#wanted.keys()) if (!this.#isSettled(name)) this.#schedule(name, 0);
  }

  #isSettled(name: string): boolean {
    const [wanted, stored] = [this.#wanted.get(name), this.#stored.get(name)];
    return wanted ? isSameJson(wanted.value, stored?.record?.value) : !stored;
  }

  #schedule(name: string, delay: number, replacesEarlier = false): void {
    if (!this.#parts.isWriter || this.#isStopped) return;
    if (replacesEarlier || !this.#due.has(name)) this.#due.set(name, performance.now() + delay);
    this.#wake();
  }

  #wake(): void {
    this.#writing ??= this.#writeDue().finally(() => {
      this.#writing = undefined;
      clearTimeout(this.#wakeTimer);
      if (this.#due.size === 0 || this.#isStopped) return;
      const wait = [...this.#due.values()].reduce((a, b) => Math.min(a, b)) - performance.now();
      if (wait <= 0) this.#wake();
      else this.#wakeTimer = setTimeout(() => this.#wake(), wait).unref();
    });
  }

  /** One record of each namespace, so that none waits behind another's thousands. */
  async #writeDue(): Promise<void> {
    // The caller's other changes join this round.
    await undefined;
    const next = new Map<string | undefined, string>();
    for (const [name, at] of this.#due) if (at <= performance.now()) next.set(this.#wanted.get(name)?.namespace, name);
    for (const name of next.values()) if (!this.#isStopped) await this.#settle(name);
  }

  async #settle(name: string): Promise<void> {
    const { backend } = this.#parts;
    const [wanted, stored] = [this.#wanted.get(name), this.#stored.get(name)];
    try {
      if (wanted?.isInDoubt || this.#isSettled(name)) this.#due.delete(name);
      else if (wanted) await this.#write(name, wanted, stored);
      else if (stored) await backend.remove(name, stored.revision);
    } catch (error) {
      const isConflict = error instanceof Conflict;
      if (isConflict) await backend.catchUp(name).catch(() => {});
      else this.#report(messageOf(error), name);
      this.#due.set(name, performance.now() + (isConflict ? this.#timing.disagreement : this.#timing.retry));
    }
  }

  async #write(name: string, record: StateRecord, stored: Stored | undefined): Promise<void> {
    const { backend, bounds, keyring } = this.#parts;
    const text = encodeState(record, keyring);
    const bytes = Buffer.byteLength(text);
    const growth = Math.max(bytes, LEAST_WEIGHT) - (stored?.weight ?? 0);
    const sizes = {
      record: bytes,
      namespace: (this.#weights.get(record.namespace) ?? 0) + growth,
      total: this.#totalWeight + growth,
    };
    const passed = (['record', 'namespace', 'total'] as const).find((bound) => sizes[bound] > bounds[bound]);
    if (passed) {
      this.#due.delete(name);
      this.#report(`it would exceed the ${passed} bound of ${bounds[passed]} bytes`, name);
      return;
    }
    await backend.write(name, text, stored?.revision);
    this.#trouble = undefined;
  }

  #report(cause: string, name: string): void {
    // The API server's refusals name the Secret, and many records fail alike.
    const trouble = cause.replaceAll(name, '');
    if (trouble === this.#trouble) return;
    this.#trouble = trouble;
    const message =
      'the state cannot be written, so a replica that starts now may lack a last good spec or a host claim';
    this.#parts.log.warn({ record: this.#parts.backend.describe(name), cause }, message);
  }
}
