import protobuf, { type Reader } from 'protobufjs';
import { isObject, type JsonObject } from '../../../sdk/index.ts';
import { DEEPEST, type Definitions, type Field, type MessageType } from './definitions.ts';
import { readBytes, SCALARS, type ScalarValue, WIRE } from './scalars.ts';

/** Two bytes on the wire can become an object with all its defaults. */
const MOST_VALUES = 4_000_000;

/** How a message looks in JSON. */
export interface Style {
  readonly enums: 'name' | 'value';
  readonly int64: 'number' | 'string' | 'hexstring';
  /** Which absent fields appear: all, all in proto3 files, only lists and maps, or none. */
  readonly defaults: 'all' | 'proto3' | 'collections' | 'none';
}

/** As in APISIX, an integer that fits 32 bits is always a number, and a string starts with `#`. */
function showLong(value: bigint, { int64 }: Style): string | number {
  if (int64 === 'number' || (value >= -(2n ** 31n) && value < 2n ** 32n)) return Number(value);
  if (int64 === 'string') return `#${value}`;
  return `#${value < 0n ? '-' : ''}0x${(value < 0n ? -value : value).toString(16).toUpperCase()}`;
}

/** With no prototype, so that any name or key is only data. */
const emptyObject = (): JsonObject => Object.create(null);

class Decoder {
  readonly #definitions: Definitions;
  readonly #style: Style;
  #values = 0;

  constructor(definitions: Definitions, style: Style) {
    this.#definitions = definitions;
    this.#style = style;
  }

  /** `into` may hold an earlier part of the same message. */
  message(type: MessageType, bytes: Buffer, depth: number, into: JsonObject = emptyObject()): JsonObject {
    if (depth > DEEPEST) throw new Error(`messages may nest ${DEEPEST} deep`);
    const reader = protobuf.Reader.create(bytes);
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const field = type.fields.get(tag >>> 3);
      if (field === undefined) reader.skipType(tag & 7);
      else this.#field(field, tag & 7, reader, into, depth);
    }
    this.#fillDefaults(type, into);
    return into;
  }

  #field(field: Field, wire: number, reader: Reader, into: JsonObject, depth: number): void {
    const scalar = SCALARS.get(this.#definitions.enums.has(field.type) ? 'int32' : field.type);
    if (scalar?.wire === wire) {
      this.#store(field, this.#show(field, scalar.read(reader)), into);
    } else if (wire !== WIRE.delimited || (scalar && !field.isRepeated)) {
      throw new Error(`${field.name} does not have the type that the proto gives it`);
    } else if (scalar) {
      const packed = protobuf.Reader.create(readBytes(reader));
      while (packed.pos < packed.len) this.#store(field, this.#show(field, scalar.read(packed)), into);
    } else {
      const type = this.#definitions.message(field.type);
      const held = into[field.name];
      const earlier = isObject(held) ? held : emptyObject();
      const value = this.message(type, readBytes(reader), depth + 1, field.isRepeated ? undefined : earlier);
      if (type.isMapEntry) earlier[String(value.key)] = value.value ?? {};
      if (type.isMapEntry) into[field.name] = earlier;
      else this.#store(field, value, into);
    }
  }

  #store({ name, isRepeated }: Field, value: unknown, into: JsonObject): void {
    this.#count();
    const held = into[name];
    if (!isRepeated) into[name] = value;
    else if (Array.isArray(held)) held.push(value);
    else into[name] = [value];
  }

  #count(): void {
    if (++this.#values > MOST_VALUES) throw new Error(`a reply may hold ${MOST_VALUES} values`);
  }

  #show({ type, isMapKey }: Field, value: ScalarValue): unknown {
    // A key is text anyway, and must keep all its digits.
    if (typeof value === 'bigint') return isMapKey ? String(value) : showLong(value, this.#style);
    if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
    const choices = this.#style.enums === 'name' ? this.#definitions.enums.get(type) : undefined;
    for (const [choice, number] of choices ?? []) if (number === value) return choice;
    return value;
  }

  #fillDefaults({ fields, isProto3, isMapEntry }: MessageType, into: JsonObject): void {
    const { defaults } = this.#style;
    const fillsAll = isMapEntry || defaults === 'all' || (defaults === 'proto3' && isProto3);
    if (!fillsAll && defaults !== 'collections') return;
    for (const field of fields.values()) {
      if (field.name in into || field.hasPresence || !(fillsAll || field.isRepeated)) continue;
      const value = this.#defaultOf(field);
      this.#count();
      if (value !== undefined) into[field.name] = value;
    }
  }

  #defaultOf(field: Field): unknown {
    const { type, fallback } = field;
    if (field.isRepeated) return this.#definitions.messages.get(type)?.isMapEntry ? emptyObject() : [];
    const choices = this.#definitions.enums.get(type);
    if (choices) return this.#show(field, choices.get(fallback ?? '') ?? choices.values().next().value ?? 0);
    const scalar = SCALARS.get(type);
    if (scalar === undefined) return undefined;
    // Descriptors spell the special numbers in their own way.
    const written = scalar.zero === 0 ? fallback?.replace('inf', 'Infinity').replace('nan', 'NaN') : fallback;
    return this.#show(field, written === undefined ? scalar.zero : scalar.parse(written));
  }
}

/** Throws if the bytes are not such a message. */
export function decodeMessage(definitions: Definitions, type: string, bytes: Buffer, style: Style): JsonObject {
  return new Decoder(definitions, style).message(definitions.message(type), bytes, 0);
}

/** The messages of one stream, which share the bound on values. */
export function decodeMessages(definitions: Definitions, type: string, all: Buffer[], style: Style): JsonObject[] {
  const decoder = new Decoder(definitions, style);
  return all.map((bytes) => decoder.message(definitions.message(type), bytes, 0));
}
