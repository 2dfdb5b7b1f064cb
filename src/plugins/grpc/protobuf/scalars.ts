// Protobuf's scalar types, between JSON values and the wire.
import type { Long, Reader, Writer } from 'protobufjs';

export const WIRE = { varint: 0, fixed64: 1, delimited: 2, fixed32: 5 } as const;

export type ScalarValue = string | number | boolean | bigint;

export interface Scalar {
  readonly wire: number;
  readonly zero: ScalarValue;
  /** From a value in JSON, or its text. Throws if that does not fit the type. */
  parse(value: unknown): ScalarValue;
  write(writer: Writer, value: unknown): void;
  read(reader: Reader): ScalarValue;
}

function scalar<T extends ScalarValue>(
  wire: number,
  zero: T,
  parse: (value: unknown) => T,
  write: (writer: Writer, value: T) => unknown,
  read: (reader: Reader) => T,
): Scalar {
  return { wire, zero, parse, read, write: (writer, value) => void write(writer, parse(value)) };
}

/** Text may be hexadecimal, and may have the `#` with which APISIX marks a long integer. */
function parseInteger(value: unknown, bits: number, isSigned: boolean): bigint {
  if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value))
    throw new Error('is too large for a JSON number, and must be a string');
  const text = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
  const [, sign = '', digits] = /^(#?[-+]?|[-+]#)(\d{1,20}|0x[\da-f]{1,16})$/i.exec(text) ?? [];
  if (digits === undefined) throw new Error('must be an integer');
  const integer = sign.includes('-') ? -BigInt(digits) : BigInt(digits);
  if (integer !== (isSigned ? BigInt.asIntN(bits, integer) : BigInt.asUintN(bits, integer)))
    throw new Error('is out of range');
  return integer;
}

function parseReal(value: unknown): number {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  if (typeof number !== 'number' || (Number.isNaN(number) && value !== 'NaN')) throw new Error('must be a number');
  return number;
}

function parseFlag(value: unknown): boolean {
  if (value === true || value === 'true' || value === 1 || value === '1') return true;
  if (value === false || value === 'false' || value === 0 || value === '0') return false;
  throw new Error('must be true or false');
}

function parseText(value: unknown): string {
  if (typeof value !== 'string' && typeof value !== 'number') throw new Error('must be a string');
  return String(value);
}

function short(method: 'int32' | 'uint32' | 'sint32' | 'fixed32' | 'sfixed32', isSigned: boolean): [string, Scalar] {
  const wire = method.includes('fixed') ? WIRE.fixed32 : WIRE.varint;
  const parse = (value: unknown): number => Number(parseInteger(value, 32, isSigned));
  return [
    method,
    scalar(
      wire,
      0,
      parse,
      (writer, value) => writer[method](value),
      (reader) => reader[method](),
    ),
  ];
}

function long(method: 'int64' | 'uint64' | 'sint64' | 'fixed64' | 'sfixed64', isSigned: boolean): [string, Scalar] {
  const wire = method.includes('fixed') ? WIRE.fixed64 : WIRE.varint;
  const parse = (value: unknown): bigint => parseInteger(value, 64, isSigned);
  const join = ({ low, high }: Long): bigint => (BigInt(isSigned ? high | 0 : high >>> 0) << 32n) | BigInt(low >>> 0);
  const write = (writer: Writer, value: bigint): Writer => writer[method](String(value));
  return [method, scalar(wire, 0n, parse, write, (reader) => join(reader[method]()))];
}

function real(method: 'float' | 'double', wire: number): [string, Scalar] {
  return [
    method,
    scalar(
      wire,
      0,
      parseReal,
      (writer, value) => writer[method](value),
      (reader) => reader[method](),
    ),
  ];
}

export function readBytes(reader: Reader): Buffer {
  const { buffer, byteOffset, length } = reader.bytes();
  return Buffer.from(buffer, byteOffset, length);
}

/** As in APISIX, `bytes` are text in JSON too, and not base64. */
const textual = scalar(
  WIRE.delimited,
  '',
  parseText,
  (writer, value) => writer.bytes(Buffer.from(value)),
  (reader) => readBytes(reader).toString(),
);

export const SCALARS: ReadonlyMap<string, Scalar> = new Map([
  short('int32', true),
  short('uint32', false),
  short('sint32', true),
  short('fixed32', false),
  short('sfixed32', true),
  long('int64', true),
  long('uint64', false),
  long('sint64', true),
  long('fixed64', false),
  long('sfixed64', true),
  real('float', WIRE.fixed32),
  real('double', WIRE.fixed64),
  [
    'bool',
    scalar(
      WIRE.varint,
      false,
      parseFlag,
      (writer, value) => writer.bool(value),
      (reader) => reader.bool(),
    ),
  ],
  ['string', textual],
  ['bytes', textual],
]);
