/** A name and a value, as latin1 bytes. In a list of changes, one with no value is to be deleted. */
export type Entry = readonly [name: string, value: string | undefined];

const MOST_ENTRIES = 4096;
const OFFSET_BYTES = 4;

/**
 * Reads a FlatBuffers table by the numbers of its fields, and throws at an offset that leaves the message. The
 * library's reader gives zeros there, which would read as a verdict to let the request pass.
 */
export class Table {
  readonly #bytes: Buffer;
  readonly #start: number;

  /** `reference` is where the table's offset is stored: 0 for a message's root. */
  constructor(bytes: Buffer, reference = 0) {
    this.#bytes = bytes;
    this.#start = reference + bytes.readUInt32LE(reference);
  }

  uint(field: number, width: 1 | 2 | 4): number {
    const at = this.#find(field);
    return at === undefined ? 0 : this.#bytes.readUIntLE(at, width);
  }

  table(field: number): Table {
    const at = this.#find(field);
    if (at === undefined) throw new RangeError('a table is missing');
    return new Table(this.#bytes, at);
  }

  bytes(field: number): Buffer | undefined {
    const vector = this.#vector(field, 1);
    return vector && this.#bytes.subarray(vector.start, vector.start + vector.length);
  }

  latin1(field: number): string | undefined {
    return this.bytes(field)?.toString('latin1');
  }

  entries(field: number): Entry[] {
    const { start = 0, length = 0 } = this.#vector(field, OFFSET_BYTES) ?? {};
    if (length > MOST_ENTRIES) throw new RangeError(`a list has more than ${MOST_ENTRIES} entries`);
    return Array.from({ length }, (_, index) => {
      const entry = new Table(this.#bytes, start + index * OFFSET_BYTES);
      return [entry.latin1(0) ?? '', entry.latin1(1)];
    });
  }

  #find(field: number): number | undefined {
    const vtable = this.#start - this.#bytes.readInt32LE(this.#start);
    const slot = 4 + field * 2;
    const vtableBytes = this.#bytes.readUInt16LE(vtable);
    if (vtableBytes < 4) throw new RangeError('a table has no layout');
    const offset = slot < vtableBytes ? this.#bytes.readUInt16LE(vtable + slot) : 0;
    return offset === 0 ? undefined : this.#start + offset;
  }

  #vector(field: number, itemBytes: number): { start: number; length: number } | undefined {
    const at = this.#find(field);
    if (at === undefined) return undefined;
    const head = at + this.#bytes.readUInt32LE(at);
    const [start, length] = [head + OFFSET_BYTES, this.#bytes.readUInt32LE(head)];
    if (start + length * itemBytes > this.#bytes.length) throw new RangeError('a list is cut short');
    return { start, length };
  }
}
