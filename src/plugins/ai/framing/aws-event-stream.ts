// AWS's binary event stream: the total length, the headers' length, a CRC, the headers, the payload, and a CRC.
import { crc32 } from 'node:zlib';
import type { JsonObject } from '../../../sdk/index.ts';
import { type EventParser, type Framing, LONGEST_EVENT, PartialEvent, type StreamEvent } from './framing.ts';

const PRELUDE = 12;
const CRC = 4;
const BYTES = 6;
const STRING = 7;
/** By type: true, false, byte, short, integer, long, bytes, string, timestamp, UUID. Two have a length in front. */
const VALUE_SIZES = [0, 0, 1, 2, 4, 8, 2, 2, 8, 16];

function stringHeaders(block: Buffer): Map<string, string> {
  const headers = new Map<string, string>();
  for (let at = 0; at < block.length; ) {
    const typeAt = at + 1 + block.readUInt8(at);
    const type = block[typeAt] ?? -1;
    const start = typeAt + 1 + (VALUE_SIZES[type] ?? block.length);
    const hasLength = (type === BYTES || type === STRING) && start <= block.length;
    const end = hasLength ? start + block.readUInt16BE(start - 2) : start;
    if (end > block.length) throw new Error("an event's headers are malformed");
    if (type === STRING) headers.set(block.toString('utf8', at + 1, typeAt), block.toString('utf8', start, end));
    at = end;
  }
  return headers;
}

function lengthIn(prelude: Buffer): number {
  if (crc32(prelude.subarray(0, 8)) !== prelude.readUInt32BE(8))
    throw new Error("an event's prelude fails its checksum");
  const length = prelude.readUInt32BE(0);
  if (length > LONGEST_EVENT) throw new Error(`an event is longer than ${LONGEST_EVENT} bytes`);
  if (length < PRELUDE + prelude.readUInt32BE(4) + CRC) throw new Error('an event is shorter than its headers');
  return length;
}

function decode(bytes: Buffer): StreamEvent {
  const end = bytes.length - CRC;
  if (crc32(bytes.subarray(0, end)) !== bytes.readUInt32BE(end)) throw new Error('an event fails its checksum');
  const payloadAt = PRELUDE + bytes.readUInt32BE(4);
  const headers = stringHeaders(bytes.subarray(PRELUDE, payloadAt));
  const isFailure = (headers.get(':message-type') ?? 'event') !== 'event';
  const type = isFailure ? 'error' : (headers.get(':event-type') ?? '');
  return { type, data: bytes.toString('utf8', payloadAt, end), bytes };
}

class AwsEventParser implements EventParser {
  readonly #partial = new PartialEvent();
  /** That of the event under way, once its prelude is in. */
  #length: number | undefined;

  get heldBytes(): number {
    return this.#partial.capacity;
  }

  push(piece: Buffer, events: StreamEvent[]): void {
    const partial = this.#partial;
    for (let at = 0; at < piece.length; ) {
      const wanted = this.#length ?? PRELUDE;
      const part = piece.subarray(at, at + wanted - partial.length);
      at += part.length;
      partial.add(part);
      if (partial.length < wanted) return;
      if (this.#length !== undefined) events.push(decode(partial.finish()));
      this.#length = this.#length === undefined ? lengthIn(partial.bytes) : undefined;
    }
  }

  end(): undefined {
    if (this.#partial.length > 0) throw new Error('the stream ends inside an event');
  }
}

export const awsEventStream: Framing = {
  contentType: 'application/vnd.amazon.eventstream',
  parser: () => new AwsEventParser(),
};

/** `name` is that of the event or the exception. */
export function awsEvent(name: string, payload: JsonObject, kind: 'event' | 'exception' = 'event'): StreamEvent {
  const fields = { [`:${kind}-type`]: name, ':content-type': 'application/json', ':message-type': kind };
  const headers = Buffer.concat(
    Object.entries(fields).map(([key, value]) =>
      Buffer.from([key.length, ...Buffer.from(key), STRING, 0, value.length, ...Buffer.from(value)]),
    ),
  );
  const data = JSON.stringify(payload);
  const bytes = Buffer.concat([Buffer.alloc(PRELUDE), headers, Buffer.from(data), Buffer.alloc(CRC)]);
  bytes.writeUInt32BE(bytes.length, 0);
  bytes.writeUInt32BE(headers.length, 4);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 8)), 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, -CRC)), bytes.length - CRC);
  return { type: kind === 'event' ? name : 'error', data, bytes };
}
