// Keeps statuses and Events in step with the reconciler's reports. Every replica follows; only a leader writes.

import type { JsonObject } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { within } from '../../base/timers.ts';
import { descriptorOf } from '../../kinds/index.ts';
import type { Addresses, CrdTraits, ObjectState } from '../../kinds/status/format.ts';
import { isRejected } from '../../kinds/status/messages.ts';
import { hasStatus, type KubeClient, KubeError } from '../../kube/client.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { Term } from '../leader.ts';
import { isSame } from '../reconcile/change-set.ts';
import type { ObjectReport } from '../reconciler.ts';
import { StatusEntry } from './entry.ts';
import { recordEvent } from './events.ts';
import { PACE, type Pace, WriteQueue } from './queue.ts';
import { WriteMetrics } from './write-metrics.ts';

interface StatusWriterParts {
  client: Pick<KubeClient, 'create' | 'patch'>;
  cache: ResourceCache;
  /** Resolves once all that is in the cache has been reported and is being served. */
  settled(): Promise<void>;
  log: Logger;
  metrics: Metrics;
  pace?: Pace;
}

/** A write that is undone while the watch is down leaves the cache as it was, so no change announces it. */
const SWEEP_INTERVAL = 60_000;
/** A serving thread that hangs must not hold up statuses. */
const SERVING_WAIT = 1000;

/** Without the resource, which would keep an old copy of the object in memory. */
function stateOf({ resource: { metadata }, servesLastGood, problems, facts }: ObjectReport): ObjectState {
  return { uid: metadata.uid, generation: metadata.generation, servesLastGood, problems, facts };
}

export class StatusWriter {
  readonly #parts: StatusWriterParts;
  readonly #entries = new Map<string, StatusEntry>();
  /** By kind. */
  readonly #traits = new Map<string, CrdTraits>();
  readonly #queue: WriteQueue;
  readonly #writes: WriteMetrics;
  #addresses: Addresses | undefined;
  #term: Term | undefined;

  constructor(parts: StatusWriterParts) {
    this.#parts = parts;
    this.#queue = new WriteQueue((key) => this.#work(key), parts.pace ?? PACE);
    this.#writes = new WriteMetrics(parts.log, parts.metrics, () => this.#queue.size);
    // The reconciler makes no report of a change to a status alone.
    parts.cache.subscribe((key) => this.#review(key));
  }

  record(reports: readonly ObjectReport[]): void {
    for (const report of reports) {
      const kind = descriptorOf(report.resource.kind);
      if (!kind?.status) continue;
      const traits = this.#traits.get(kind.kind) ?? { dropsObservedGeneration: false };
      this.#traits.set(kind.kind, traits);
      const key = keyOf(report.resource);
      const entry = this.#entries.get(key);
      if (report.gone) entry?.noteRelease();
      else if (entry && entry.state.uid === report.resource.metadata.uid) entry.noteState(stateOf(report));
      else this.#entries.set(key, new StatusEntry(kind, kind.status, traits, stateOf(report)));
      this.#review(key);
    }
  }

  publish(addresses: Addresses): void {
    if (isSame(addresses, this.#addresses)) return;
    this.#addresses = addresses;
    for (const [key, entry] of this.#entries) {
      if (!entry.format.showsAddresses) continue;
      entry.noteNews();
      this.#review(key);
    }
  }

  /** Writes until the term ends. */
  lead(term: Term): void {
    this.#term = term;
    const sweep = setInterval(() => {
      for (const key of this.#entries.keys()) this.#review(key);
    }, SWEEP_INTERVAL);
    term.signal.addEventListener('abort', () => {
      this.#term = undefined;
      clearInterval(sweep);
      this.#queue.clear();
    });
    for (const [key, entry] of this.#entries) {
      entry.noteNews();
      // Conditions that are right show that an earlier leader has dealt with the object.
      if (entry.format.showsProblems && !this.#pending(key, entry)) entry.owedEvents = [];
      else entry.oweEvents(false);
      this.#review(key);
    }
  }

  #pending(key: string, entry: StatusEntry): { resource: Resource; status: JsonObject } | undefined {
    const resource = this.#parts.cache.get(key);
    const status = resource && entry.canJudge(resource) && entry.patchFor(resource, this.#addresses);
    return status ? { resource, status } : undefined;
  }

  /** Queues the object if anything is to be written, and forgets it once nothing ever will be. */
  #review(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry || entry.isWriting) return;
    const resource = this.#parts.cache.get(key);
    if (entry.isReleased && resource?.metadata.uid !== entry.state.uid) this.#entries.delete(key);
    if (!resource || !entry.canJudge(resource)) return;

    const isRight = !entry.patchFor(resource, this.#addresses);
    if (isRight) {
      entry.isSettled = true;
      entry.isEdited &&= entry.owedEvents.length > 0 && this.#term !== undefined;
      if (entry.isReleased) this.#entries.delete(key);
    }
    if (!this.#term || (isRight && entry.owedEvents.length === 0)) return;
    if (!isRight && entry.isSettled) this.#writes.overwritten(key, entry.noteOverwritten());
    this.#queue.add(key, entry.isEdited || isRejected(entry.state), entry.notBefore - performance.now());
  }

  async #work(key: string): Promise<void> {
    const [entry, term] = [this.#entries.get(key), this.#term];
    if (!entry || !term?.holds()) return;
    if (performance.now() >= entry.notBefore) {
      entry.isWriting = true;
      // Neither waits for the other to succeed, since RBAC may allow only one of them.
      const errors = [await this.#writeEvents(key, entry, term), await this.#writeStatus(key, entry, term)];
      const failure = errors.find((error) => error !== undefined);
      if (failure === undefined) entry.noteSuccess();
      else entry.noteFailure(failure instanceof KubeError ? failure.retryAfterMs : 0);
      // A server that is too busy for this object is too busy for the next.
      for (const error of errors) if (hasStatus(error, 429)) this.#queue.pause(error.retryAfterMs);
      entry.isWriting = false;
    }
    this.#review(key);
  }

  /** Resolves to the error, if a write is to be tried again. */
  async #writeEvents(key: string, entry: StatusEntry, term: Term): Promise<unknown> {
    for (const event of entry.owedEvents) {
      await this.#queue.slot();
      const resource = this.#parts.cache.get(key);
      if (!resource || resource.metadata.uid !== entry.state.uid || !term.holds()) return undefined;
      if (!entry.owedEvents.includes(event)) continue;
      try {
        await recordEvent(this.#parts.client, resource, event, { signal: term.signal });
        this.#writes.succeeded('event');
      } catch (error) {
        if (term.signal.aborted) return undefined;
        this.#writes.failed('event', key, error);
        // A refusal, as by RBAC or in a namespace that is being deleted, would only be repeated.
        if (!hasStatus(error, 400, 403, 422)) return error;
      }
      entry.owedEvents = entry.owedEvents.filter((one) => one !== event);
    }
    return undefined;
  }

  /** Resolves to the error, if the write is to be tried again. */
  async #writeStatus(key: string, entry: StatusEntry, term: Term): Promise<unknown> {
    if (!this.#pending(key, entry)) return undefined;
    await this.#queue.slot();
    // So that `Accepted` follows the traffic, and an Ingress that has just changed class is known to have.
    await within(SERVING_WAIT, this.#parts.settled()).catch(() => {});
    const pending = this.#pending(key, entry);
    if (!pending || !term.holds()) return undefined;

    const { apiVersion, metadata } = pending.resource;
    // The server may have only an older version of the kind.
    const version = apiVersion.slice(apiVersion.indexOf('/') + 1);
    const { resourceVersion } = metadata;
    const { revision } = entry;
    const input = entry.inputWith(this.#addresses);
    try {
      // The version makes it conditional, which protects others' conditions and a new object of the same name.
      const patch = { metadata: { resourceVersion }, status: pending.status };
      const options = { subresource: 'status', signal: term.signal };
      const stored = await this.#parts.client.patch({ ...entry.kind, version }, metadata, patch, options);
      this.#writes.succeeded('status');
      if (stored.metadata.resourceVersion !== resourceVersion) entry.replacedVersion = resourceVersion;
      if (entry.revision === revision) {
        entry.writtenVersion = stored.metadata.resourceVersion;
        entry.isSettled = true;
      }
      entry.updater.onWritten(stored.status, input);
      return undefined;
    } catch (error) {
      if (term.signal.aborted) return undefined;
      if (hasStatus(error, 404) && descriptorOf(entry.kind.kind)?.mayLackStatus) {
        entry.writtenVersion = resourceVersion;
        return undefined;
      }
      this.#writes.failed('status', key, error);
      return error;
    }
  }
}
