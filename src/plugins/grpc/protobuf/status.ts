import protobuf from 'protobufjs';
import type { JsonObject } from '../../../sdk/index.ts';
import { readBytes, WIRE } from './scalars.ts';

/** The values of a message by field number: numbers for varints, and bytes. */
function fieldsOf(bytes: Buffer): [number: number, value: number | Buffer][] {
  const fields: [number, number | Buffer][] = [];
  for (const reader = protobuf.Reader.create(bytes); reader.pos < reader.len; ) {
    const tag = reader.uint32();
    if ((tag & 7) === WIRE.varint) fields.push([tag >>> 3, reader.int32()]);
    else if ((tag & 7) === WIRE.delimited) fields.push([tag >>> 3, readBytes(reader)]);
    else reader.skipType(tag & 7);
  }
  return fields;
}

/** A `google.rpc.Status`. Each detail is shown as it came, unless `decodeDetail` is given. */
export function decodeStatus(bytes: Buffer, decodeDetail: ((value: Buffer) => JsonObject) | undefined): JsonObject {
  const fields = fieldsOf(bytes);
  const status = new Map(fields);
  const details = fields.flatMap(([number, packed]) => {
    if (number !== 3 || typeof packed === 'number') return [];
    const any = new Map(fieldsOf(packed));
    const held = any.get(2);
    const value = Buffer.isBuffer(held) ? held : Buffer.alloc(0);
    return [decodeDetail?.(value) ?? { type_url: String(any.get(1) ?? ''), value: value.toString() }];
  });
  return { code: Number(status.get(1) ?? 0), message: String(status.get(2) ?? ''), details };
}
