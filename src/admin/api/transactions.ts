// Runs this replica's writes one at a time, each against a current view, until it is stored and served.
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../base/timers.ts';
import { Conflict, Unavailable } from '../../store/backend.ts';
import type { Identity } from '../store/record.ts';
import { describe } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, StateRefusal } from './reply.ts';

const QUEUE_TIME = 30_000;
const SERVE_TIME = 10_000;
const MOST_TRIES = 50;
const RETRY_JITTER = 20;

export class Transactions {
  readonly #parts: AdminParts;
  #last: Promise<unknown> = Promise.resolve();

  constructor(parts: AdminParts) {
    this.#parts = parts;
  }

  /** `change` reads, checks and writes. It runs again whenever it may have read stale data. With no `identity`, it writes many. */
  async run<T>(identity: Identity | undefined, change: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + QUEUE_TIME;
    const storing = this.#last.then(() => {
      if (performance.now() > deadline) throw new Unavailable('the change is not stored: earlier writes took too long');
      return this.#store(identity, change);
    });
    this.#last = storing.catch(() => {});
    const result = await storing;
    if (!(await this.#isServed())) throw new Unavailable('the change is stored, but a worker does not serve it yet');
    return result;
  }

  #isServed(): Promise<boolean | undefined> {
    const serving = this.#parts.settled().then(() => true);
    return within(SERVE_TIME, serving);
  }

  async #store<T>(identity: Identity | undefined, change: () => Promise<T>): Promise<T> {
    const { store } = this.#parts;
    let isCaughtUp = false;
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      // The reconciler validates against the state of its last pass.
      await this.#isServed();
      try {
        return await change();
      } catch (error) {
        if (error instanceof Conflict) {
          await sleep(Math.random() * RETRY_JITTER);
          await store.catchUp(identity);
        } else if (error instanceof StateRefusal && !isCaughtUp) {
          await store.catchUp();
          isCaughtUp = true;
        } else throw error;
      }
    }
    if (!identity) throw new Refusal(409, 'the objects could not all be written: they keep changing');
    const causes = `it keeps changing, or ${store.describe(identity)} is not Portico's`;
    throw new Refusal(409, `${describe(identity)} could not be written: ${causes}`);
  }
}
