import protobuf, { type Writer } from 'protobufjs';
import { isObject, messageOf } from '../../../sdk/index.ts';
import { DEEPEST, type Definitions, type Field, type MessageType } from './definitions.ts';
import { SCALARS, type Scalar, WIRE } from './scalars.ts';

/** Bounds the values, since the encoder allocates an object for each, however small. */
const MOST_VALUES = 1_000_000;

/** A value that does not fit its field. */
export class FieldError extends Error {}

const tagOf = (number: number, wire: number): number => number * 8 + wire;
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0;

class Encoder {
  readonly writer: Writer = protobuf.Writer.create();
  readonly #definitions: Definitions;
  #values = 0;

  constructor(definitions: Definitions) {
    this.#definitions = definitions;
  }

  message({ fields, isProto3 }: MessageType, value: unknown, path: string, depth: number): void {
    // Lua's JSON cannot tell an empty object from an empty list, so APISIX takes both.
    if (isEmptyList(value)) return;
    if (!isObject(value)) throw new FieldError(`${path || 'the body'} must be an object`);
    if (depth > DEEPEST) throw new FieldError(`messages may nest ${DEEPEST} deep`);
    for (const field of fields.values()) {
      const member = Object.hasOwn(value, field.name) ? value[field.name] : undefined;
      if (member === undefined || member === null) continue;
      this.#field(field, member, isProto3, path ? `${path}.${field.name}` : field.name, depth);
    }
  }

  #field(field: Field, member: unknown, isProto3: boolean, path: string, depth: number): void {
    const { writer } = this;
    const choices = this.#definitions.enums.get(field.type);
    const scalar = SCALARS.get(choices ? 'int32' : field.type);
    const type = scalar ? undefined : this.#definitions.message(field.type);
    const values = type?.isMapEntry ? pairsOf(member, path) : field.isRepeated ? [member].flat() : [member];
    this.#values += values.length;
    if (this.#values > MOST_VALUES) throw new FieldError(`a message may hold ${MOST_VALUES} values`);
    const isPacked = isProto3 && field.isRepeated && values.length > 0 && scalar && scalar.wire !== WIRE.delimited;
    if (isPacked) writer.uint32(tagOf(field.number, WIRE.delimited)).fork();
    for (const value of values) {
      if (!isPacked) writer.uint32(tagOf(field.number, scalar?.wire ?? WIRE.delimited));
      if (scalar) this.#scalar(scalar, choices, value, path);
      if (type === undefined) continue;
      writer.fork();
      this.message(type, value, path, depth + 1);
      writer.ldelim();
    }
    if (isPacked) writer.ldelim();
  }

  #scalar(scalar: Scalar, choices: ReadonlyMap<string, number> | undefined, value: unknown, path: string): void {
    try {
      scalar.write(this.writer, (typeof value === 'string' ? choices?.get(value) : undefined) ?? value);
    } catch (error) {
      throw new FieldError(`${path} ${choices ? 'must be a name or a number of its enum' : messageOf(error)}`);
    }
  }
}

function pairsOf(map: unknown, path: string): unknown[] {
  if (isEmptyList(map)) return [];
  if (!isObject(map)) throw new FieldError(`${path} must be an object`);
  return Object.entries(map).map(([key, value]) => ({ key, value }));
}

/** Members that the type does not have are left out. Throws a `FieldError` for one that does not fit. */
export function encodeMessage(definitions: Definitions, type: string, value: unknown): Uint8Array {
  const encoder = new Encoder(definitions);
  encoder.message(definitions.message(type), value, '', 0);
  return encoder.writer.finish();
}
