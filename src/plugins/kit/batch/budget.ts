// The memory that all the queues of a thread share.
import { servingThread } from '../../../sdk/internal.ts';

const MOST_BYTES = 160 * 1024 * 1024;
/** Of the container's limit, for all threads together. */
const SHARE_OF_MEMORY = 1 / 4;
/** Long queues may not use the rest, which is reserved for the short queues of sinks that keep up. */
const SHARE_FOR_LONG_QUEUES = 4 / 5;
export const SHORT_QUEUE_BYTES = 64 * 1024;

export function threadBudgetBytes(): number {
  return Math.min(MOST_BYTES, ((process.constrainedMemory() || Infinity) * SHARE_OF_MEMORY) / servingThread.count);
}

/** A namespace may hold no more than is left free, so it takes at most half of what the others leave. */
export class Budget {
  readonly #limit: number;
  readonly #byNamespace = new Map<string, number>();
  #held = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  hasRoom(namespace: string, bytes: number, queue: 'short' | 'long'): boolean {
    const limit = queue === 'short' ? this.#limit : this.#limit * SHARE_FOR_LONG_QUEUES;
    return (this.#byNamespace.get(namespace) ?? 0) + bytes <= limit - (this.#held + bytes);
  }

  /** Negative bytes are given back. */
  take(namespace: string, bytes: number): void {
    const own = (this.#byNamespace.get(namespace) ?? 0) + bytes;
    this.#held += bytes;
    if (own === 0) this.#byNamespace.delete(namespace);
    else this.#byNamespace.set(namespace, own);
  }
}
