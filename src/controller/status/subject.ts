// What is known of one object whose status Portico keeps, and what that status should be.
import type { JsonObject } from '../../base/json.ts';
import type { KindInfo } from '../../model/kinds.ts';
import type { Resource } from '../../model/resource.ts';
import { isSame } from '../reconcile/change-set.ts';
import { type Addresses, loadBalancerIn } from './addresses.ts';
import { conditionsIn, withoutVerdict, withVerdict } from './conditions.ts';
import type { OwedEvent } from './events.ts';
import { noticesOf, type Verdict } from './verdict.ts';

/** What all objects share. */
export interface Setting {
  /** Absent while unknown, or if none are published. */
  addresses: Addresses | undefined;
  /** Kinds whose CRD has no place for `observedGeneration`, as a reply has shown. */
  withoutGeneration: Set<string>;
}

const NO_EVENTS: readonly OwedEvent[] = [];
const RETRY = { least: 100, most: 30_000 };
const REPAIR = { least: 1000, most: 300_000, forgottenAfter: 600_000 };

export class Subject {
  readonly kind: KindInfo;
  verdict: Verdict;
  /** It is no longer ours, and only what we wrote is left to take back. */
  isReleased = false;
  /** Somebody has edited it, and may be waiting for the outcome. */
  isEdited = false;
  /** Its status has been right since the last news, so a difference is somebody else's write. */
  isSettled = false;
  isWriting = false;
  owedEvents = NO_EVENTS;
  /** By `performance.now()`. */
  notBefore = 0;
  /** Counts news, to tell whether any came during a write. */
  revision = 0;
  /** The version that our last write replaced. While the cache shows it, the cache is behind. */
  replacedVersion: string | undefined;
  /** The version that our last write made. It counts as right, whatever the API server has pruned from it. */
  writtenVersion: string | undefined;
  /** The last addresses of ours that an Ingress has had. */
  published: Addresses | undefined;
  #failures = 0;
  #repairs = 0;
  #repairedAt = 0;

  constructor(kind: KindInfo, verdict: Verdict) {
    this.kind = kind;
    this.verdict = verdict;
    this.oweEvents(true);
  }

  noteVerdict(verdict: Verdict): void {
    const earlier = this.isReleased ? [] : noticesOf(this.verdict);
    const owed = this.owedEvents;
    this.isEdited ||= verdict.generation !== this.verdict.generation;
    this.isReleased = false;
    this.verdict = verdict;
    this.owedEvents = noticesOf(verdict).flatMap((notice) =>
      earlier.some((one) => isSame(one, notice))
        ? owed.filter(({ reason }) => reason === notice.reason)
        : { ...notice, isNews: true },
    );
    this.noteNews();
  }

  noteRelease(): void {
    this.isReleased = true;
    this.owedEvents = NO_EVENTS;
    this.noteNews();
  }

  /** What the status should be has changed, so earlier writes and waits no longer count. */
  noteNews(): void {
    this.revision++;
    this.isSettled = false;
    this.writtenVersion = undefined;
    this.notBefore = 0;
  }

  oweEvents(isNews: boolean): void {
    const isSilent = this.isReleased || this.verdict.problems.length === 0;
    this.owedEvents = isSilent ? NO_EVENTS : noticesOf(this.verdict).map((notice) => ({ ...notice, isNews }));
  }

  noteSuccess(): void {
    this.#failures = 0;
  }

  noteFailure(askedDelay: number): void {
    const backoff = Math.min(RETRY.least * 2 ** this.#failures++ * (1 + Math.random() / 2), RETRY.most);
    this.notBefore = performance.now() + Math.max(backoff, askedDelay);
  }

  /** The first repair is at once. Later ones wait ever longer, so that two controllers cannot race for ever. */
  noteOverwritten(): number {
    const now = performance.now();
    if (now - this.#repairedAt > REPAIR.forgottenAfter) this.#repairs = 0;
    this.notBefore = this.#repairs === 0 ? 0 : now + Math.min(REPAIR.least * 2 ** (this.#repairs - 1), REPAIR.most);
    this.#repairedAt = now;
    this.isSettled = false;
    return ++this.#repairs;
  }

  /** False while the reconciler has yet to judge this version, or the cache has yet to show our own write. */
  canJudge({ metadata }: Resource): boolean {
    const isJudged =
      metadata.uid === this.verdict.uid && (this.isReleased || metadata.generation === this.verdict.generation);
    return isJudged && (this.replacedVersion === undefined || metadata.resourceVersion !== this.replacedVersion);
  }

  /** A merge patch for `status`, or nothing if that is right. */
  patchFor({ kind, metadata, status }: Resource, setting: Setting): JsonObject | undefined {
    if (this.writtenVersion !== undefined && metadata.resourceVersion === this.writtenVersion) return undefined;
    if (kind === 'Ingress') return this.#addressPatch(loadBalancerIn(status), setting.addresses);
    const conditions = this.isReleased
      ? withoutVerdict(conditionsIn(status), this.verdict)
      : withVerdict(conditionsIn(status), this.verdict, !setting.withoutGeneration.has(kind));
    return conditions && { conditions };
  }

  #addressPatch(present: unknown[], addresses: Addresses | undefined): JsonObject | undefined {
    if (this.isReleased || !addresses?.length)
      return isSame(present, this.published) ? { loadBalancer: { ingress: null } } : undefined;
    if (!isSame(present, addresses)) return { loadBalancer: { ingress: addresses } };
    // Noted on every replica, since any of them may be the leader when they are to be taken back.
    this.published = addresses;
    return undefined;
  }
}
