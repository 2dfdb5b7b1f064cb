// Requests counted by status class and duration, as rows of a typed array.

/** Durations are counted under 1 ms, under 2 ms, under 4 ms and so on. The last bucket is from 16 s up. */
export const BUCKETS = 16;
export const CLIENT_ERRORS = BUCKETS;
export const SERVER_ERRORS = BUCKETS + 1;
export const ROW_LENGTH = BUCKETS + 2;

/** Routes, and again backends, that have figures of their own. */
export const MOST_COUNTED = 10_000;
const FIRST_ROWS = 8;
const NO_ROWS = new Uint32Array(0);

/** Row 0 has the requests that found no room. The row of `ids[n]` is `n + 1`. */
export interface CountsBatch {
  ids: string[];
  rows: Uint32Array;
}

/** It holds memory only for the ids that were counted since the last `take`. */
export class Counts {
  #offsets = new Map<string, number>();
  #rows = NO_ROWS;

  add(id: string, status: number, milliseconds: number): void {
    const offset = this.#offsets.get(id) ?? this.#allocate(id);
    const rows = this.#rows;
    const bucket = offset + Math.min(32 - Math.clz32(milliseconds), BUCKETS - 1);
    rows[bucket] = (rows[bucket] ?? 0) + 1;
    if (status < 400) return;
    const errors = offset + (status < 500 ? CLIENT_ERRORS : SERVER_ERRORS);
    rows[errors] = (rows[errors] ?? 0) + 1;
  }

  take(): CountsBatch {
    const batch = { ids: [...this.#offsets.keys()], rows: this.#rows };
    this.#offsets = new Map();
    this.#rows = NO_ROWS;
    return batch;
  }

  #allocate(id: string): number {
    if (this.#offsets.size >= MOST_COUNTED) return 0;
    const offset = (this.#offsets.size + 1) * ROW_LENGTH;
    if (offset >= this.#rows.length) {
      const grown = new Uint32Array(Math.max(offset * 2, FIRST_ROWS * ROW_LENGTH));
      grown.set(this.#rows);
      this.#rows = grown;
    }
    this.#offsets.set(id, offset);
    return offset;
  }
}
