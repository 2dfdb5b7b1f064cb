// Kafka's record batches. The library's own reader would decompress one to any size.
import { gunzipSync } from 'node:zlib';
import { compressionsAlgorithms, Reader, readRecord } from '@platformatic/kafka';

export interface KafkaMessage {
  readonly offset: bigint;
  readonly timestamp: bigint;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

/** Where the fields of a batch's head are. */
const AT = { length: 8, magic: 16, attributes: 21, firstTime: 27, appendTime: 35, count: 57, records: 61 } as const;
const ATTRIBUTE = { codec: 7, appendTime: 8, control: 32 } as const;
const LONGEST_BATCH = 16 * 1024 * 1024;
/** No further batch is read past these. The client asks again from where the answer ends. */
const ENOUGH = { bytes: 1024 * 1024, messages: 10_000 };
const XERIAL = { magic: '\x82SNAPPY\0', headBytes: 16 };

function checkSize(bytes: number): void {
  if (bytes > LONGEST_BATCH) throw new Error(`a batch may decompress to more than ${LONGEST_BATCH} bytes`);
}

/** Java's clients cut the data into blocks, and others send one. */
function unsnappy(data: Buffer): Buffer {
  const isFramed = data.toString('latin1', 0, XERIAL.magic.length) === XERIAL.magic;
  const blocks = isFramed ? [] : [data];
  for (let at = XERIAL.headBytes; isFramed && at < data.length; at += 4 + data.readUInt32BE(at))
    blocks.push(data.subarray(at + 4, at + 4 + data.readUInt32BE(at)));
  checkSize(blocks.reduce((sum, block) => sum + (Reader.from(block).readUnsignedVarInt() >>> 0), 0));
  return Buffer.concat(blocks.map((block) => compressionsAlgorithms.snappy.decompressSync(block)));
}

/** An LZ4 frame need not declare its size, so each block counts for the most that it can hold. */
function unlz4(data: Buffer): Buffer {
  const flags = data.readUInt8(4);
  const longestBlock = 2 ** (8 + 2 * ((data.readUInt8(5) >> 4) & 7));
  let [at, most] = [7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0), 0];
  while (data.readUInt32LE(at) !== 0) {
    const size = data.readUInt32LE(at) & 0x7fffffff;
    most += Math.min(longestBlock, size * 255);
    at += 4 + size + (flags & 16 ? 4 : 0);
  }
  checkSize(most);
  return compressionsAlgorithms.lz4.decompressSync(data.subarray(0, at + 4 + (flags & 4 ? 4 : 0)));
}

function decompress(codec: number, data: Buffer): Buffer {
  if (codec === 0) return data;
  if (codec === 1) return gunzipSync(data, { maxOutputLength: LONGEST_BATCH });
  if (codec === 2) return unsnappy(data);
  if (codec === 3) return unlz4(data);
  throw new Error('only gzip, Snappy and LZ4 are supported');
}

/** The messages from offset `from` on. The last batch may be cut short, and is then left out. */
export function readMessages(bytes: Buffer, from: bigint): KafkaMessage[] {
  const messages: KafkaMessage[] = [];
  for (let rest = bytes, size = 0; rest.length >= AT.records && size < ENOUGH.bytes; ) {
    const end = AT.length + 4 + rest.readUInt32BE(AT.length);
    if (end > rest.length) break;
    const batch = rest.subarray(0, end);
    rest = rest.subarray(end);
    if (batch.readInt8(AT.magic) !== 2) throw new Error('the messages are in a format from before Kafka 0.11');
    const attributes = batch.readInt16BE(AT.attributes);
    if (attributes & ATTRIBUTE.control) continue;
    const records = decompress(attributes & ATTRIBUTE.codec, batch.subarray(AT.records));
    size += records.length;
    const reader = Reader.from(records);
    for (let left = batch.readInt32BE(AT.count); left > 0; left--) {
      const { offsetDelta, timestampDelta, key, value } = readRecord(reader);
      const offset = batch.readBigInt64BE(0) + BigInt(offsetDelta);
      const timestamp =
        attributes & ATTRIBUTE.appendTime
          ? batch.readBigInt64BE(AT.appendTime)
          : batch.readBigInt64BE(AT.firstTime) + timestampDelta;
      if (offset >= from && messages.push({ offset, timestamp, key, value }) === ENOUGH.messages) return messages;
    }
  }
  return messages;
}
