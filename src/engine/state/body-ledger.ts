// How much of the body budget is in use, in memory that all threads share.
import { getRandomValues } from 'node:crypto';
import { hashOf } from './hash.ts';

/** Routes are hashed to these, so a few of many thousands share one. */
const SHARES = 4096;
/** Each thread counts in a row of its own, so that one that dies leaves nothing behind. */
const ROW = { owner: 0, total: 1, shares: 2, words: 2 + SHARES };

/** Plain data. The main thread makes it once and passes it to the others. */
export interface LedgerMemory {
  readonly seed: Int32Array;
  readonly rows: Int32Array;
}

/** It has spare rows, since a thread's replacement may start before that thread has gone. */
export function createLedgerMemory(threads: number): LedgerMemory {
  const bytes = (2 * threads + 2) * ROW.words * Int32Array.BYTES_PER_ELEMENT;
  return { seed: getRandomValues(new Int32Array(4)), rows: new Int32Array(new SharedArrayBuffer(bytes)) };
}

/** Call it once a thread has exited. */
export function clearLedgerOf({ rows }: LedgerMemory, threadId: number): void {
  for (let row = 0; row < rows.length; row += ROW.words) {
    if (Atomics.load(rows, row + ROW.owner) !== threadId + 1) continue;
    rows.fill(0, row + ROW.total, row + ROW.words);
    Atomics.store(rows, row + ROW.owner, 0);
  }
}

/** One thread's view. Amounts are in KiB. */
export class BodyLedger {
  readonly #seed: Int32Array;
  readonly #rows: Int32Array;
  readonly #ownRow: number;

  constructor({ seed, rows }: LedgerMemory, threadId: number) {
    let row = 0;
    while (row < rows.length && Atomics.compareExchange(rows, row + ROW.owner, 0, threadId + 1) !== 0) row += ROW.words;
    if (row === rows.length) throw new Error('too many earlier workers have not ended yet');
    this.#seed = seed;
    this.#rows = rows;
    this.#ownRow = row;
  }

  shareOf(routeId: string): number {
    return ((hashOf(this.#seed, routeId)[0] ?? 0) >>> 0) % SHARES;
  }

  add(share: number, amount: number): void {
    Atomics.add(this.#rows, this.#ownRow + ROW.total, amount);
    Atomics.add(this.#rows, this.#ownRow + ROW.shares + share, amount);
  }

  total(): number {
    return this.#sum(ROW.total);
  }

  heldBy(share: number): number {
    return this.#sum(ROW.shares + share);
  }

  #sum(column: number): number {
    let sum = 0;
    for (let at = column; at < this.#rows.length; at += ROW.words) sum += Atomics.load(this.#rows, at);
    return sum;
  }
}
