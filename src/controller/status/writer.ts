// Keeps statuses and Events in step with the reconciler's reports. Every replica follows; only a leader writes.

import type { JsonObject } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { within } from '../../base/timers.ts';
import { hasStatus, type KubeClient, KubeError } from '../../kube/client.ts';
import { APISIX_GROUP, isKindName, KINDS, type KindInfo } from '../../model/kinds.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { Term } from '../leader.ts';
import { isSame } from '../reconcile/change-set.ts';
import type { ObjectReport } from '../reconciler.ts';
import type { Addresses } from './addresses.ts';
import { conditionsIn } from './conditions.ts';
import { recordEvent } from './events.ts';
import { Outcomes } from './outcomes.ts';
import { PACE, type Pace, WriteQueue } from './queue.ts';
import { type Setting, Subject } from './subject.ts';
import { isRejected, verdictOf } from './verdict.ts';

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

function kindWithStatus(name: string): KindInfo | undefined {
  const kind = isKindName(name) ? KINDS[name] : undefined;
  return name === 'Ingress' || kind?.group === APISIX_GROUP ? kind : undefined;
}

export class StatusWriter {
  readonly #parts: StatusWriterParts;
  readonly #subjects = new Map<string, Subject>();
  readonly #setting: Setting = { addresses: undefined, withoutGeneration: new Set() };
  readonly #queue: WriteQueue;
  readonly #outcomes: Outcomes;
  #term: Term | undefined;

  constructor(parts: StatusWriterParts) {
    this.#parts = parts;
    this.#queue = new WriteQueue((key) => this.#work(key), parts.pace ?? PACE);
    this.#outcomes = new Outcomes(parts.log, parts.metrics, () => this.#queue.size);
    // The reconciler makes no report of a change to a status alone.
    parts.cache.subscribe((key) => this.#review(key));
  }

  record(reports: readonly ObjectReport[]): void {
    for (const report of reports) {
      const kind = kindWithStatus(report.resource.kind);
      if (!kind) continue;
      const key = keyOf(report.resource);
      const subject = this.#subjects.get(key);
      if (report.gone) subject?.noteRelease();
      else if (subject && subject.verdict.uid === report.resource.metadata.uid) subject.noteVerdict(verdictOf(report));
      else this.#subjects.set(key, new Subject(kind, verdictOf(report)));
      this.#review(key);
    }
  }

  publish(addresses: Addresses): void {
    if (isSame(addresses, this.#setting.addresses)) return;
    this.#setting.addresses = addresses;
    for (const [key, subject] of this.#subjects) {
      if (subject.kind !== KINDS.Ingress) continue;
      subject.noteNews();
      this.#review(key);
    }
  }

  /** Writes until the term ends. */
  lead(term: Term): void {
    this.#term = term;
    const sweep = setInterval(() => {
      for (const key of this.#subjects.keys()) this.#review(key);
    }, SWEEP_INTERVAL);
    term.signal.addEventListener('abort', () => {
      this.#term = undefined;
      clearInterval(sweep);
      this.#queue.clear();
    });
    for (const [key, subject] of this.#subjects) {
      subject.noteNews();
      // Conditions that are right show that an earlier leader has dealt with the object.
      if (subject.kind !== KINDS.Ingress && !this.#pending(key, subject)) subject.owedEvents = [];
      else subject.oweEvents(false);
      this.#review(key);
    }
  }

  #pending(key: string, subject: Subject): { resource: Resource; status: JsonObject } | undefined {
    const resource = this.#parts.cache.get(key);
    const status = resource && subject.canJudge(resource) && subject.patchFor(resource, this.#setting);
    return status ? { resource, status } : undefined;
  }

  /** Queues the object if anything is to be written, and forgets it once nothing ever will be. */
  #review(key: string): void {
    const subject = this.#subjects.get(key);
    if (!subject || subject.isWriting) return;
    const resource = this.#parts.cache.get(key);
    if (subject.isReleased && resource?.metadata.uid !== subject.verdict.uid) this.#subjects.delete(key);
    if (!resource || !subject.canJudge(resource)) return;

    const isRight = !subject.patchFor(resource, this.#setting);
    if (isRight) {
      subject.isSettled = true;
      subject.isEdited &&= subject.owedEvents.length > 0 && this.#term !== undefined;
      if (subject.isReleased) this.#subjects.delete(key);
    }
    if (!this.#term || (isRight && subject.owedEvents.length === 0)) return;
    if (!isRight && subject.isSettled) this.#outcomes.overwritten(key, subject.noteOverwritten());
    this.#queue.add(key, subject.isEdited || isRejected(subject.verdict), subject.notBefore - performance.now());
  }

  async #work(key: string): Promise<void> {
    const [subject, term] = [this.#subjects.get(key), this.#term];
    if (!subject || !term?.holds()) return;
    if (performance.now() >= subject.notBefore) {
      subject.isWriting = true;
      // Neither waits for the other to succeed, since RBAC may allow only one of them.
      const errors = [await this.#writeEvents(key, subject, term), await this.#writeStatus(key, subject, term)];
      const failure = errors.find((error) => error !== undefined);
      if (failure === undefined) subject.noteSuccess();
      else subject.noteFailure(failure instanceof KubeError ? failure.retryAfterMs : 0);
      // A server that is too busy for this object is too busy for the next.
      for (const error of errors) if (hasStatus(error, 429)) this.#queue.pause(error.retryAfterMs);
      subject.isWriting = false;
    }
    this.#review(key);
  }

  /** Resolves to the error, if a write is to be tried again. */
  async #writeEvents(key: string, subject: Subject, term: Term): Promise<unknown> {
    for (const event of subject.owedEvents) {
      await this.#queue.slot();
      const resource = this.#parts.cache.get(key);
      if (!resource || resource.metadata.uid !== subject.verdict.uid || !term.holds()) return undefined;
      if (!subject.owedEvents.includes(event)) continue;
      try {
        await recordEvent(this.#parts.client, resource, event, { signal: term.signal });
        this.#outcomes.succeeded('event');
      } catch (error) {
        if (term.signal.aborted) return undefined;
        this.#outcomes.failed('event', key, error);
        // A refusal, as by RBAC or in a namespace that is being deleted, would only be repeated.
        if (!hasStatus(error, 400, 403, 422)) return error;
      }
      subject.owedEvents = subject.owedEvents.filter((one) => one !== event);
    }
    return undefined;
  }

  /** Resolves to the error, if the write is to be tried again. */
  async #writeStatus(key: string, subject: Subject, term: Term): Promise<unknown> {
    if (!this.#pending(key, subject)) return undefined;
    await this.#queue.slot();
    // So that `Accepted` follows the traffic, and an Ingress that has just changed class is known to have.
    await within(SERVING_WAIT, this.#parts.settled()).catch(() => {});
    const pending = this.#pending(key, subject);
    if (!pending || !term.holds()) return undefined;

    const { metadata, kind } = pending.resource;
    const { resourceVersion } = metadata;
    const { revision, isReleased } = subject;
    const { addresses, withoutGeneration } = this.#setting;
    try {
      // The version makes it conditional, which protects others' conditions and a new object of the same name.
      const patch = { metadata: { resourceVersion }, status: pending.status };
      const options = { subresource: 'status', signal: term.signal };
      const stored = await this.#parts.client.patch(subject.kind, metadata, patch, options);
      this.#outcomes.succeeded('status');
      if (stored.metadata.resourceVersion !== resourceVersion) subject.replacedVersion = resourceVersion;
      if (subject.revision === revision) {
        subject.writtenVersion = stored.metadata.resourceVersion;
        subject.isSettled = true;
      }
      if (isReleased) return undefined;
      if (kind === 'Ingress') subject.published = addresses?.length ? addresses : undefined;
      else if (conditionsIn(stored.status)[0]?.observedGeneration === undefined) withoutGeneration.add(kind);
      else withoutGeneration.delete(kind);
      return undefined;
    } catch (error) {
      if (term.signal.aborted) return undefined;
      this.#outcomes.failed('status', key, error);
      return error;
    }
  }
}
