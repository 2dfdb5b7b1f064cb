// The objects that were written through the Admin API, on every replica.

import type { Logger } from '../../base/logger.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Resource } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import { type Backend, Conflict } from '../../store/backend.ts';
import type { Keyring } from '../../store/keyring.ts';
import { sealedPaths } from '../redact.ts';
import { type ConfigsState, configsRecordName, decodeConfigsRecord, encodeConfigsRecord } from './configs-record.ts';
import { Publisher, resourceOf } from './publisher.ts';
import { decodeRecord, encodeRecord, type Identity, type Reading, recordName, type StoredObject } from './record.ts';

interface StoreBounds {
  objects: number;
  /** A Secret holds at most 1 MiB. */
  objectBytes: number;
  totalBytes: number;
}

const BOUNDS: StoreBounds = { objects: 20_000, objectBytes: 2 ** 20, totalBytes: 128 * 2 ** 20 };
/** Timers ignore changes of the system clock, so a distant expiry is checked again. A failed removal is retried too. */
const RECHECK_TIME = 60_000;

export class StoreFull extends Error {}

export interface Entry extends Reading {
  name: string;
  revision: string;
  bytes: number;
}

export interface StoreParts {
  backend: Backend;
  /** Replicas that share it share their objects. */
  name: string;
  cache: ResourceCache;
  catalog: PluginCatalog;
  keyring: Keyring;
  /** This replica may write, and so removes expired records. */
  isWriter: boolean;
  log: Logger;
  bounds?: Partial<StoreBounds>;
}

const isExpired = ({ object }: Entry): boolean => (object?.expiresAt ?? Number.POSITIVE_INFINITY) <= Date.now();

export class AdminStore {
  readonly keyring: Keyring;
  /** Of the last PUT to `/configs`. */
  configs: { state: ConfigsState | undefined; revision: string } | undefined;
  readonly #parts: StoreParts;
  readonly #configsName: string;
  readonly #publisher: Publisher;
  readonly #entries = new Map<string, Entry>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  #bytes = 0;
  #highestIndex = 0;

  constructor(parts: StoreParts) {
    this.#parts = parts;
    this.#configsName = configsRecordName(parts.name);
    this.keyring = parts.keyring;
    this.#publisher = new Publisher(parts.cache, (resource) => this.#reportHidden(resource));
  }

  /** Resolves once the cache holds every stored object. */
  start(): Promise<void> {
    return this.#parts.backend.start({
      onSet: (name, text, revision) => this.#take(name, text, revision),
      onDelete: (name) => this.#forget(name),
    });
  }

  async stop(): Promise<void> {
    await this.#parts.backend.stop();
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
  }

  /** Nothing for an object that has expired. */
  get(identity: Identity): Entry | undefined {
    const entry = this.#entries.get(this.#nameOf(identity));
    return entry && !isExpired(entry) ? entry : undefined;
  }

  entries(): Entry[] {
    return [...this.#entries.values()].filter((entry) => !isExpired(entry));
  }

  nextIndex(): number {
    return Math.max(Date.now(), this.#highestIndex + 1);
  }

  /** Whether writing it again would encrypt it with the first key, which it is not now. */
  needsSealing({ object, fault, isSealedByFirstKey }: Entry): boolean {
    if (!object || fault || isSealedByFirstKey || this.keyring.isEmpty) return false;
    return sealedPaths(object, this.#parts.catalog).length > 0;
  }

  /** `previous` is what `get` gave. Rejects with a `Conflict` if that is no longer what is stored. */
  async put(object: StoredObject, previous: Entry | undefined): Promise<void> {
    const { backend, catalog, bounds } = this.#parts;
    const name = this.#nameOf(object);
    const held = this.#entries.get(name);
    const replaced = previous ?? (held && isExpired(held) ? held : undefined);
    const text = encodeRecord(object, sealedPaths(object, catalog), this.keyring);
    const { objects, objectBytes, totalBytes } = { ...BOUNDS, ...bounds };
    const bytes = Buffer.byteLength(text);
    const growth = bytes - (replaced?.bytes ?? 0);
    if (bytes > objectBytes) throw new StoreFull(`a stored object takes at most ${objectBytes} bytes`);
    if (!replaced && this.#entries.size >= objects) throw new StoreFull(`at most ${objects} objects are stored`);
    if (growth > 0 && this.#bytes + growth > totalBytes) throw new StoreFull(`at most ${totalBytes} bytes are stored`);
    await backend.write(name, text, replaced?.revision);
  }

  /** `revision` is what `configs` gave. */
  putConfigs(state: ConfigsState, revision: string | undefined): Promise<void> {
    return this.#parts.backend.write(this.#configsName, encodeConfigsRecord(state), revision);
  }

  remove({ name, revision }: Entry): Promise<void> {
    return this.#parts.backend.remove(name, revision);
  }

  catchUp(identity?: Identity): Promise<void> {
    return this.#parts.backend.catchUp(identity && this.#nameOf(identity));
  }

  /** Where an operator finds the object. */
  describe(identity: Identity): string {
    return this.#parts.backend.describe(this.#nameOf(identity));
  }

  #nameOf(identity: Identity): string {
    return recordName(this.#parts.name, identity);
  }

  #take(name: string, text: string, revision: string): void {
    if (name === this.#configsName) {
      this.configs = { state: decodeConfigsRecord(text), revision };
      return;
    }
    const before = this.#entries.get(name);
    if (before?.revision === revision) return;
    let reading = decodeRecord(text, this.keyring);
    if (reading.object && this.#nameOf(reading.object) !== name) {
      reading = { fault: { type: 'foreign', cause: 'is stored under a name that is not its own' } };
    }
    // A damaged record must not expose the route that it protected.
    const object = reading.object ?? (before?.object && { ...before.object, expiresAt: undefined });
    const entry = { ...reading, object, name, revision, bytes: Buffer.byteLength(text) };
    this.#entries.set(name, entry);
    this.#bytes += entry.bytes - (before?.bytes ?? 0);
    this.#highestIndex = Math.max(this.#highestIndex, object?.modifiedIndex ?? 0);
    const { backend, log } = this.#parts;
    if (entry.fault) log.error({ record: backend.describe(name) }, `an Admin API object ${entry.fault.cause}`);
    if (object && !isExpired(entry)) {
      const resource = resourceOf(object, entry.fault);
      if (!this.#publisher.set(resource)) this.#reportHidden(resource);
    }
    this.#watchExpiry(entry);
  }

  #forget(name: string): void {
    if (name === this.#configsName) this.configs = undefined;
    const entry = this.#entries.get(name);
    this.#entries.delete(name);
    this.#bytes -= entry?.bytes ?? 0;
    this.#cancelTimer(name);
    if (entry?.object) this.#publisher.delete(entry.object);
  }

  #cancelTimer(name: string): void {
    clearTimeout(this.#timers.get(name));
    this.#timers.delete(name);
  }

  #watchExpiry(entry: Entry): void {
    const { name, object } = entry;
    this.#cancelTimer(name);
    if (object?.expiresAt === undefined) return;
    const left = object.expiresAt - Date.now();
    const wait = left > 0 ? Math.min(left, RECHECK_TIME) : RECHECK_TIME;
    this.#timers.set(name, setTimeout(() => this.#watchExpiry(entry), wait).unref());
    if (left > 0) return;
    this.#publisher.delete(object);
    const { backend, isWriter, log } = this.#parts;
    if (!isWriter) return;
    this.remove(entry).catch((err: unknown) => {
      if (!(err instanceof Conflict))
        log.warn({ err, record: backend.describe(name) }, 'an expired record could not be deleted');
    });
  }

  #reportHidden({ kind, metadata }: Resource): void {
    const message = 'an Admin API object does not serve, since a manifest has its id';
    this.#parts.log.warn({ object: `${kind} ${metadata.name}` }, message);
  }
}
