import type { Writable } from 'node:stream';

/** Writes whole lines to a stream that may stall or close, and holds only so many for it. */
export class LineSink {
  readonly #stream: Writable;
  #isBroken = false;

  constructor(stream: Writable) {
    this.#stream = stream.on('error', () => {
      this.#isBroken = true;
    });
  }

  /** Returns false, and writes nothing, if more than `bound` would then be waiting. */
  offer(text: string, bound: number): boolean {
    if (this.#isBroken || this.#stream.writableLength + text.length > bound) return false;
    this.#stream.write(text);
    return true;
  }

  /** Resolves once all that was taken has been written, or has failed. */
  flushed(): Promise<void> {
    return new Promise((resolve) => (this.#isBroken ? resolve() : this.#stream.write('', () => resolve())));
  }
}
