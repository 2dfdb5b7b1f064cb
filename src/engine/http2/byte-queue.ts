import { Buffer } from 'node:buffer';

const PAGE_BYTES = 16 * 1024;
const NO_BYTES = Buffer.alloc(0);

/** Body bytes that wait. Small chunks are packed, so that memory follows the bytes and not the number of frames. */
export class ByteQueue {
  bytes = 0;
  #chunks: Buffer[] = [];
  #page: Buffer = NO_BYTES;
  #used = 0;

  push(chunk: Buffer): void {
    const { length } = chunk;
    // A slice keeps all of its read alive.
    if (this.bytes === 0 || 2 * length >= Math.max(chunk.buffer.byteLength, PAGE_BYTES)) this.#chunks.push(chunk);
    else for (let at = 0; at < length; ) at += this.#pack(chunk, at);
    this.bytes += length;
  }

  /** The oldest chunk, or as much of it as `most` allows. */
  shift(most: number = Number.POSITIVE_INFINITY): Buffer {
    const chunk = this.#chunks[0] ?? NO_BYTES;
    this.bytes -= Math.min(chunk.length, most);
    if (chunk.length <= most) return this.#chunks.shift() ?? NO_BYTES;
    this.#chunks[0] = chunk.subarray(most);
    return chunk.subarray(0, most);
  }

  takeAll(): Buffer {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.bytes = 0;
    return chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? NO_BYTES);
  }

  #pack(chunk: Buffer, from: number): number {
    if (this.#used === this.#page.length) {
      this.#page = Buffer.allocUnsafeSlow(PAGE_BYTES);
      this.#used = 0;
    }
    const page = this.#page;
    const isExtending = this.#chunks.at(-1)?.buffer === page.buffer;
    const start = isExtending ? (this.#chunks.pop()?.byteOffset ?? 0) : this.#used;
    const copied = chunk.copy(page, this.#used, from);
    this.#used += copied;
    this.#chunks.push(page.subarray(start, this.#used));
    return copied;
  }
}
