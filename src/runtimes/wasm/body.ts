import { LIMITS } from './limits.ts';

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A body while a guest may read and change it. It never writes to a buffer that it was given or has handed on. */
export class Body {
  isChanged = false;
  #store = NO_BYTES;
  #length = 0;

  get bytes(): Buffer {
    return this.#store.subarray(0, this.#length);
  }

  /** False if the body would be too long. */
  append(chunk: Buffer): boolean {
    const length = this.#length + chunk.length;
    if (this.#length === 0) {
      this.#store = chunk;
    } else {
      if (length > LIMITS.bodyBytes) return false;
      if (length > this.#store.length)
        this.#store = Buffer.concat([this.bytes], Math.min(length * 2, LIMITS.bodyBytes));
      this.#store.set(chunk, this.#length);
    }
    this.#length = length;
    return true;
  }

  /** Puts `value` in place of `size` bytes from `start`. False if the body would be too long. */
  splice(start: number, size: number, value: Buffer): boolean {
    const { bytes } = this;
    const [before, after] = [bytes.subarray(0, start), bytes.subarray(start + size)];
    if (before.length + value.length + after.length > LIMITS.bodyBytes) return false;
    this.#store = Buffer.concat([before, value, after]);
    this.#length = this.#store.length;
    this.isChanged = true;
    return true;
  }

  take(): Buffer {
    const { bytes } = this;
    this.#store = NO_BYTES;
    this.#length = 0;
    return bytes;
  }
}
