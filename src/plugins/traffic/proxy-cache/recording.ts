import type { BodyCharge, HeaderList, ReplyWatcher } from '../../../sdk/index.ts';
import { HOP_BY_HOP } from '../../../sdk/internal.ts';
import type { Bodies, BodyWriter, StoredBody } from './bodies.ts';
import type { Entry, Head } from './entries.ts';
import { ageOf, listIn } from './freshness.ts';

const NOT_STORED = [...HOP_BY_HOP, 'age', 'apisix-cache-status', 'content-length', 'date', 'proxy-authenticate'];
const LONGEST_LIFETIME_MS = 2 ** 31 * 1000;

interface RecordingPlan {
  readonly bodies: Bodies;
  readonly charge: BodyCharge;
  /** The reply is to a HEAD request, so its length is not that of a body. */
  readonly isHeadOnly: boolean;
  /** Milliseconds for which to keep this reply. With 0 or less, it is not stored. */
  lifetimeOf(status: number, headers: HeaderList, now: number): number;
  store(entry: Entry, vary: string[]): void;
}

/** Follows the backend's reply, and stores it once all of it has come. */
export class Recording implements ReplyWatcher {
  readonly #plan: RecordingPlan;
  #draft: { head: Head; vary: string[]; writer: BodyWriter } | undefined;
  #storing: Promise<void> | undefined;
  #size = 0;
  #isAllowed = false;
  #isWhole = false;

  constructor(plan: RecordingPlan) {
    this.#plan = plan;
  }

  onHead(status: number, headers: HeaderList, isFramed: boolean): void {
    const { bodies, charge, isHeadOnly, lifetimeOf } = this.#plan;
    const now = Date.now();
    const declared = headers.get('content-length');
    const length = declared === undefined ? undefined : Number(declared);
    if (!isFramed || Number.isNaN(length) || (!isHeadOnly && (length ?? 0) > bodies.longest)) return;
    const lifetime = Math.min(lifetimeOf(status, headers, now), LONGEST_LIFETIME_MS);
    const writer = lifetime > 0 ? bodies.begin(charge) : undefined;
    if (!writer) return;
    const kept = headers.clone();
    for (const name of [...NOT_STORED, ...listIn(headers, 'connection')]) kept.delete(name);
    const head = {
      status,
      fields: kept.wire,
      storedAt: now,
      freshUntil: now + lifetime,
      initialAge: ageOf(headers),
      length,
    };
    this.#draft = { head, vary: listIn(headers, 'vary'), writer };
  }

  onBody(chunk: Buffer, last: boolean): void {
    if (!this.#draft) return;
    const { head, writer } = this.#draft;
    const { bodies, isHeadOnly } = this.#plan;
    this.#size += chunk.length;
    this.#isWhole = isHeadOnly || head.length === undefined ? last : this.#size === head.length;
    if (this.#size > bodies.longest || (chunk.length > 0 && !writer.write(chunk))) this.abandon();
    else this.#storeIfReady();
  }

  /** Nothing is stored before this. Behind an async filter, it may come after the whole body. */
  allow(): void {
    this.#isAllowed = true;
    this.#storeIfReady();
  }

  /** The client's reply waits for a slow disk, and at its end for the entry, so that its next request is a hit. */
  pace(): Promise<void> | undefined {
    return this.#storing ?? this.#draft?.writer.backlog()?.then(() => {});
  }

  abandon(): void {
    this.#draft?.writer.abandon();
    this.#draft = undefined;
  }

  #storeIfReady(): void {
    if (!this.#draft || !this.#isWhole || !this.#isAllowed) return;
    const { head, vary, writer } = this.#draft;
    this.#draft = undefined;
    if (!this.#plan.isHeadOnly) head.length = this.#size;
    const keep = (body: StoredBody | undefined): void => {
      if (body !== undefined) this.#plan.store({ head, body }, vary);
    };
    const body = writer.finish();
    // The client's reply is still good if the entry cannot be stored.
    if (body instanceof Promise) this.#storing = body.then(keep).catch(() => {});
    else keep(body);
  }
}
