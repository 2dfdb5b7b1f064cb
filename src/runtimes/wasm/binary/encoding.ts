// Reading and writing the WebAssembly binary format.

export class Reader {
  at = 0;
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  /** An unsigned LEB128 number. It also steps over a signed one. */
  number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  skipNumbers(count: number): void {
    for (let left = count; left > 0; left--) this.number();
  }

  sized(): Buffer {
    const size = this.number();
    this.at += size;
    return this.bytes.subarray(this.at - size, this.at);
  }
}

export function leb(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...leb(value >>> 7)];
}

export function sized(bytes: Uint8Array): Buffer {
  return Buffer.concat([Buffer.from(leb(bytes.length)), bytes]);
}

export function vector(items: readonly Uint8Array[]): Buffer {
  return Buffer.concat([Buffer.from(leb(items.length)), ...items]);
}

export const SECTION = {
  custom: 0,
  types: 1,
  imports: 2,
  functions: 3,
  tables: 4,
  memories: 5,
  globals: 6,
  exports: 7,
  start: 8,
  elements: 9,
  dataCount: 12,
  code: 10,
  data: 11,
  tags: 13,
} as const;

const PREAMBLE = Buffer.from([0x00, 0x61, 0x73, 0x6d, 0x01, 0x00, 0x00, 0x00]);
const SECTION_ORDER = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11, 0];

/** By id. Of the custom sections, only the one that names functions is kept, for stack traces. */
export function readSections(binary: Buffer): Map<number, Buffer> {
  const file = new Reader(binary.subarray(PREAMBLE.length));
  const sections = new Map<number, Buffer>();
  while (!file.isDone) {
    const id = file.byte();
    const content = file.sized();
    if (id !== SECTION.custom || new Reader(content).sized().toString() === 'name') sections.set(id, content);
  }
  return sections;
}

export function writeSections(sections: ReadonlyMap<number, Buffer>): Buffer {
  const parts = SECTION_ORDER.flatMap((id) => {
    const content = sections.get(id);
    return content ? [Buffer.from([id]), sized(content)] : [];
  });
  return Buffer.concat([PREAMBLE, ...parts]);
}
