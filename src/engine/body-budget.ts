// One bound on the bodies that all threads hold in memory, and who may have how much of it.
import { totalmem } from 'node:os';
import type { Context } from '../sdk/context.ts';
import type { BodyCharge } from '../sdk/held-body.ts';
import type { Metrics, Tally } from '../sdk/metrics.ts';
import { ReplyError } from '../sdk/reply.ts';
import type { BodyLedger } from './state/body-ledger.ts';

const KIB = 1024;
const MIB = 1024 * KIB;
const MOST_WITH_NO_LIMIT = 512 * MIB;
/** Any request that streams may have this much in its socket's buffer, so it is neither counted nor refused. */
const UNCOUNTED_BYTES = 64 * KIB;
const SMALL_BODY_BYTES = MIB;

interface Allowance {
  /** How much of the budget may be in use. */
  readonly fill: number;
  /** How many times what is still free one route may hold. So no route, and no few routes, can take it all. */
  readonly timesFree: number;
}

const SMALL: Allowance = { fill: 1, timesFree: 3 };
const LARGE: Allowance = { fill: 7 / 8, timesFree: 1 };
/** What a request can do without gives way first. */
const SPARE: Allowance = { fill: 7 / 8, timesFree: 1 / 3 };

/** Made once, since a flood of uploads would make many. */
const NO_ROOM = new ReplyError(503, 'too many bodies are being held in memory');

/**
 * A quarter of the container's limit, since a body is copied on its way and freed only by a later collection. With
 * no limit, Node gives nothing, 0 or a huge number.
 */
export function automaticBodyMemory(
  limit: number | undefined = process.constrainedMemory(),
  machine = totalmem(),
): number {
  return limit && limit < machine ? Math.floor(limit / 4) : Math.min(Math.floor(machine / 4), MOST_WITH_NO_LIMIT);
}

export class BodyBudget {
  readonly ledger: BodyLedger;
  readonly #limit: number;
  readonly #refusals: Tally;

  constructor(ledger: BodyLedger, bytes: number | 'auto', metrics: Metrics) {
    this.ledger = ledger;
    this.#limit = Math.floor((bytes === 'auto' ? automaticBodyMemory() : bytes) / KIB);
    const gauge = (name: string, help: string): Tally => metrics.gauge({ name, help, merge: 'max' }).series();
    gauge('portico_body_memory_limit_bytes', 'The budget for bodies in memory.').value = this.#limit * KIB;
    const held = gauge('portico_body_memory_bytes', 'Bodies that are held in memory.');
    metrics.beforeScrape(() => {
      held.value = ledger.total() * KIB;
    });
    const help = 'Times that the budget had no room for a body or a copy of one.';
    this.#refusals = metrics.counter({ name: 'portico_body_memory_refusals_total', help }).series();
  }

  /** Whether the route is within the allowance, with `unbooked` KiB more than the ledger has. It counts a refusal. */
  admits(share: number, { fill, timesFree }: Allowance, unbooked: number): boolean {
    const used = this.ledger.total() + unbooked;
    const fits = used <= this.#limit * fill && this.ledger.heldBy(share) + unbooked <= (this.#limit - used) * timesFree;
    if (!fits) this.#refusals.value++;
    return fits;
  }
}

const countedSize = (bytes: number): number => (bytes > UNCOUNTED_BYTES ? Math.ceil(bytes / KIB) : 0);
const allowanceFor = (bytes: number): Allowance => (bytes <= SMALL_BODY_BYTES ? SMALL : LARGE);

/** One holder's bytes, which count for the request's route. Requests that have no route yet share as if they had one. */
export class Charge implements BodyCharge {
  readonly #budget: BodyBudget;
  readonly #request: Pick<Context, 'route'>;
  #share = 0;
  #size = 0;
  #isClosed = false;

  constructor(budget: BodyBudget, request: Pick<Context, 'route'>) {
    this.#budget = budget;
    this.#request = request;
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  /** Ends the request with 503 if there is no room for a body of this length now. It reserves nothing. */
  checkRoomFor(bytes: number): void {
    const growth = countedSize(bytes) - this.#size;
    if (growth > 0 && !this.#budget.admits(this.#routeShare(), allowanceFor(bytes), growth)) throw NO_ROOM;
  }

  hold(bytes: number): void {
    if (!this.#resize(bytes, allowanceFor(bytes))) throw NO_ROOM;
  }

  tryHold(bytes: number): boolean {
    return this.#resize(bytes, SPARE);
  }

  release(): void {
    this.#resize(0, SPARE);
  }

  /** Releases it for good, so that a holder which outlasts its request cannot leave a charge behind. */
  close(): void {
    this.#isClosed = true;
    this.release();
  }

  #resize(bytes: number, allowance: Allowance): boolean {
    const size = countedSize(bytes);
    const before = this.#size;
    if (size <= before) {
      if (size < before) this.#book(this.#share, size);
      return true;
    }
    if (this.#isClosed) return false;
    // Booked first, so that two threads cannot both take the last of the room.
    this.#book(this.#routeShare(), size);
    if (this.#budget.admits(this.#share, allowance, 0)) return true;
    this.#book(this.#share, before);
    return false;
  }

  #routeShare(): number {
    return this.#budget.ledger.shareOf(this.#request.route?.id ?? '');
  }

  #book(share: number, size: number): void {
    const { ledger } = this.#budget;
    if (share === this.#share) {
      ledger.add(share, size - this.#size);
    } else {
      ledger.add(share, size);
      ledger.add(this.#share, -this.#size);
    }
    this.#share = share;
    this.#size = size;
  }
}
