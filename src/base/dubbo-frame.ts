// Dubbo's framing: a head of 16 bytes, which gives the length of the body.

export const DUBBO_HEAD_BYTES = 16;
export const DUBBO_FLAG = { request: 0x80, twoWay: 0x40, event: 0x20 } as const;
const MAGIC = 0xdabb;

export interface DubboHead {
  /** The low five bits name the serialization. */
  readonly flags: number;
  readonly status: number;
  readonly id: bigint;
  readonly bodyBytes: number;
}

/** Needs a whole head. Gives nothing if it is not Dubbo's. */
export function readDubboHead(bytes: Buffer): DubboHead | undefined {
  if (bytes.readUInt16BE(0) !== MAGIC) return undefined;
  const [flags, status] = [bytes.readUInt8(2), bytes.readUInt8(3)];
  return { flags, status, id: bytes.readBigUInt64BE(4), bodyBytes: bytes.readUInt32BE(12) };
}

export function dubboFrame(flags: number, status: number, id: bigint, body: Buffer): Buffer {
  const head = Buffer.of(MAGIC >> 8, MAGIC & 0xff, flags, status, ...Buffer.alloc(DUBBO_HEAD_BYTES - 4));
  head.writeBigUInt64BE(id, 4);
  head.writeUInt32BE(body.length, 12);
  return Buffer.concat([head, body]);
}
