// Shared memory handed out as chains of equal blocks, which cannot fragment. Block 0 is never used: it means none.

export const BLOCK_BYTES = 128;
// The first words of `links` are the allocator's own, and the rest give each block's successor.
const FIRST_FREE = 0;
const HIGHEST_USED = 1;
const IN_USE = 2;
export const LINK_OFFSET = 3;

export class Blocks {
  readonly capacity: number;
  readonly #bytes: Buffer;
  readonly #links: Int32Array;

  constructor(data: SharedArrayBuffer, links: SharedArrayBuffer) {
    this.#bytes = Buffer.from(data);
    this.#links = new Int32Array(links);
    this.capacity = data.byteLength / BLOCK_BYTES - 1;
  }

  get available(): number {
    return this.capacity - (this.#links[IN_USE] ?? 0);
  }

  /** The first block of a new chain. Freed blocks go first, so that pages are touched only when needed. */
  allocate(count: number): number {
    const links = this.#links;
    let first = 0;
    let last = 0;
    for (let taken = 0; taken < count; taken++) {
      const freed = links[FIRST_FREE] ?? 0;
      const block = freed || (links[HIGHEST_USED] ?? 0) + 1;
      if (freed) links[FIRST_FREE] = this.#after(freed);
      else links[HIGHEST_USED] = block;
      if (last) links[LINK_OFFSET + last] = block;
      else first = block;
      last = block;
    }
    links[LINK_OFFSET + last] = 0;
    links[IN_USE] = (links[IN_USE] ?? 0) + count;
    return first;
  }

  /** Returns the number of blocks in the chain. */
  free(first: number): number {
    const links = this.#links;
    let last = first;
    let count = 1;
    for (; this.#after(last) !== 0; count++) last = this.#after(last);
    links[LINK_OFFSET + last] = links[FIRST_FREE] ?? 0;
    links[FIRST_FREE] = first;
    links[IN_USE] = (links[IN_USE] ?? 0) - count;
    return count;
  }

  freeAll(): void {
    this.#links.fill(0, 0, LINK_OFFSET);
  }

  write(first: number, offset: number, source: Buffer): void {
    this.#eachRun(first, offset, source.length, (at, done, size) => source.copy(this.#bytes, at, done, done + size));
  }

  read(first: number, offset: number, length: number): Buffer {
    const copy = Buffer.allocUnsafe(length);
    this.#eachRun(first, offset, length, (at, done, size) => this.#bytes.copy(copy, done, at, at + size));
    return copy;
  }

  #after(block: number): number {
    return this.#links[LINK_OFFSET + block] ?? 0;
  }

  /** Visits a span of a chain, taking neighbouring blocks together. */
  #eachRun(
    first: number,
    offset: number,
    length: number,
    visit: (at: number, done: number, size: number) => void,
  ): void {
    let block = first;
    let skip = offset;
    for (; skip >= BLOCK_BYTES; skip -= BLOCK_BYTES) block = this.#after(block);
    for (let done = 0; done < length; skip = 0, block = this.#after(block)) {
      const at = block * BLOCK_BYTES + skip;
      let size = BLOCK_BYTES - skip;
      for (; done + size < length && this.#after(block) === block + 1; block++) size += BLOCK_BYTES;
      visit(at, done, Math.min(size, length - done));
      done += size;
    }
  }
}
