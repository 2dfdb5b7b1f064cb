// What is known of one object whose status Portico keeps, and what that status should be.

import type { JsonObject } from '../../base/json.ts';
import type {
  Addresses,
  CrdTraits,
  ObjectState,
  StatusFormat,
  StatusInput,
  StatusUpdater,
} from '../../kinds/status/format.ts';
import { messagesOf } from '../../kinds/status/messages.ts';
import type { KindInfo } from '../../model/api-kind.ts';
import type { Resource } from '../../model/resource.ts';
import { isSame } from '../reconcile/change-set.ts';
import type { OwedEvent } from './events.ts';

const NO_EVENTS: readonly OwedEvent[] = [];
const RETRY = { least: 100, most: 30_000 };
const REPAIR = { least: 1000, most: 300_000, forgottenAfter: 600_000 };

export class StatusEntry {
  readonly kind: KindInfo;
  readonly format: StatusFormat;
  readonly updater: StatusUpdater;
  state: ObjectState;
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
  #failures = 0;
  #repairs = 0;
  #repairedAt = 0;

  constructor(kind: KindInfo, format: StatusFormat, traits: CrdTraits, state: ObjectState) {
    this.kind = kind;
    this.format = format;
    this.updater = format.createUpdater(traits);
    this.state = state;
    this.oweEvents(true);
  }

  noteState(state: ObjectState): void {
    const earlier = this.isReleased ? [] : messagesOf(this.state);
    const owed = this.owedEvents;
    this.isEdited ||= state.generation !== this.state.generation;
    this.isReleased = false;
    this.state = state;
    this.owedEvents = messagesOf(state).flatMap((message) =>
      earlier.some((one) => isSame(one, message))
        ? owed.filter(({ reason }) => reason === message.reason)
        : { ...message, isNews: true },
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
    const isSilent = this.isReleased || this.state.problems.length === 0;
    this.owedEvents = isSilent ? NO_EVENTS : messagesOf(this.state).map((message) => ({ ...message, isNews }));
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

  /** False while the reconciler has yet to rule this version, or the cache has yet to show our own write. */
  canJudge({ metadata }: Resource): boolean {
    const isJudged =
      metadata.uid === this.state.uid && (this.isReleased || metadata.generation === this.state.generation);
    return isJudged && (this.replacedVersion === undefined || metadata.resourceVersion !== this.replacedVersion);
  }

  /** A merge patch for `status`, or nothing if that is right. */
  patchFor({ metadata, status }: Resource, addresses: Addresses | undefined): JsonObject | undefined {
    if (this.writtenVersion !== undefined && metadata.resourceVersion === this.writtenVersion) return undefined;
    return this.updater.patch(status, this.inputWith(addresses));
  }

  inputWith(addresses: Addresses | undefined): StatusInput {
    return { state: this.state, isReleased: this.isReleased, addresses };
  }
}
