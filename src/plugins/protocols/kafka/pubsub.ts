// The protobuf messages of APISIX's pubsub protocol, by the numbers of their fields.
import protobuf from 'protobufjs/minimal.js';
import type { KafkaMessage } from './records.ts';

export type Command =
  | { readonly kind: 'none' | 'unknown' }
  | { readonly kind: 'ping'; readonly state: Buffer }
  /** `position` is an offset to fetch from, or the time whose offset is wanted. */
  | {
      readonly kind: 'fetch' | 'offset';
      readonly topic: string;
      readonly partition: number;
      readonly position: bigint;
    };

export type Outcome =
  | { readonly error: string }
  | { readonly state: Buffer }
  | { readonly messages: readonly KafkaMessage[] }
  | { readonly offset: bigint };

const [VARINT, DELIMITED] = [0, 2];
const COMMAND = { empty: 31, ping: 32, fetch: 33, offset: 34 } as const;
const RESPONSE = { error: 31, pong: 32, fetch: 33, offset: 34 } as const;

class Fields {
  readonly numbers = new Map<number, bigint>();
  readonly bytes = new Map<number, Buffer>();

  constructor(message: Buffer) {
    for (const reader = protobuf.Reader.create(message); reader.pos < reader.len; ) {
      const tag = reader.uint32();
      if ((tag & 7) === VARINT) this.numbers.set(tag >>> 3, BigInt(reader.int64().toString()));
      else if ((tag & 7) === DELIMITED) this.bytes.set(tag >>> 3, Buffer.from(reader.bytes()));
      else reader.skipType(tag & 7);
    }
  }
}

function commandOf(field: number, message: Buffer): Command {
  const { numbers, bytes } = new Fields(message);
  if (field === COMMAND.ping) return { kind: 'ping', state: bytes.get(1) ?? Buffer.alloc(0) };
  if (field === COMMAND.empty) return { kind: 'unknown' };
  return {
    kind: field === COMMAND.fetch ? 'fetch' : 'offset',
    topic: bytes.get(1)?.toString() ?? '',
    partition: Number(BigInt.asIntN(32, numbers.get(2) ?? 0n)),
    position: numbers.get(3) ?? 0n,
  };
}

/** Throws if it is malformed. */
export function decodeRequest(message: Buffer): { sequence: bigint; command: Command } {
  const { numbers, bytes } = new Fields(message);
  const given = [...bytes].findLast(([field]) => field >= COMMAND.empty && field <= COMMAND.offset);
  return { sequence: numbers.get(1) ?? 0n, command: given ? commandOf(...given) : { kind: 'none' } };
}

export function encodeResponse(sequence: bigint, outcome: Outcome): Uint8Array {
  const writer = protobuf.Writer.create();
  const int64 = (field: number, value: bigint): unknown => writer.uint32(field << 3).int64(value.toString());
  const delimited = (field: number): protobuf.Writer => writer.uint32((field << 3) | DELIMITED);
  int64(1, sequence);
  if ('error' in outcome) {
    delimited(RESPONSE.error).fork();
    delimited(2).string(outcome.error);
  } else if ('state' in outcome) {
    delimited(RESPONSE.pong).fork();
    delimited(1).bytes(outcome.state);
  } else if ('offset' in outcome) {
    delimited(RESPONSE.offset).fork();
    int64(1, outcome.offset);
  } else {
    delimited(RESPONSE.fetch).fork();
    for (const { offset, timestamp, key, value } of outcome.messages) {
      delimited(1).fork();
      int64(1, offset);
      int64(2, timestamp);
      if (key) delimited(3).bytes(key);
      if (value) delimited(4).bytes(value);
      writer.ldelim();
    }
  }
  return writer.ldelim().finish();
}
