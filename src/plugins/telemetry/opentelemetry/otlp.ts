// The messages of OTLP's trace service, in protobuf.
import { DELIMITED, delimited, fixed, NOTHING, tag, text, VARINT, whole } from '../../kit/protobuf.ts';

export type Attributes = Record<string, string | number | boolean | undefined>;

export interface Span {
  traceId: string;
  spanId: string;
  parentId: string | undefined;
  traceState: string | undefined;
  name: string;
  /** Milliseconds since 1970, and milliseconds. */
  startedAt: number;
  duration: number;
  attributes: Attributes;
  error: string | undefined;
}

const KIND_SERVER = 2;
const STATUS_ERROR = 2;

const nanoseconds = (field: number, value: bigint): Buffer => fixed(field, (bytes) => bytes.writeBigUInt64LE(value, 1));

function anyValue(value: string | number | boolean): Buffer {
  if (typeof value === 'string') return text(1, value);
  if (typeof value === 'boolean') return whole(2, Number(value));
  return Number.isSafeInteger(value) && value >= 0
    ? whole(3, value)
    : fixed(4, (bytes) => bytes.writeDoubleLE(value, 1));
}

function keyValues(field: number, attributes: Attributes): Buffer[] {
  return Object.entries(attributes).map(([key, value]) =>
    value === undefined ? NOTHING : delimited(field, [text(1, key), delimited(2, [anyValue(value)])]),
  );
}

/** One item of `ScopeSpans.spans`. */
export function encodeSpan(span: Span): Buffer {
  const start = BigInt(Math.round(span.startedAt)) * 1_000_000n;
  return delimited(2, [
    text(1, span.traceId, 'hex'),
    text(2, span.spanId, 'hex'),
    text(3, span.traceState),
    text(4, span.parentId, 'hex'),
    text(5, span.name),
    whole(6, KIND_SERVER),
    nanoseconds(7, start),
    nanoseconds(8, start + BigInt(Math.round(span.duration * 1e6))),
    ...keyValues(9, span.attributes),
    span.error === undefined ? NOTHING : delimited(15, [text(2, span.error), whole(3, STATUS_ERROR)]),
  ]);
}

/** A varint, and where it ends. */
function readVarint(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; at < Math.min(bytes.length, start + 10); at++) {
    const byte = bytes.readUInt8(at);
    value += (byte % 128) * 128 ** (at - start);
    if (byte < 128) return [value, at + 1];
  }
  return [0, bytes.length];
}

/** Field 1 of a message, if it is a number or has a length. Reading stops at a field of any other kind. */
function firstField(message: Buffer): number | Buffer | undefined {
  for (let at = 0; at < message.length; ) {
    const [key, afterKey] = readVarint(message, at);
    const [number, afterNumber] = readVarint(message, afterKey);
    if (key === tag(1, VARINT)) return number;
    if (key === tag(1, DELIMITED)) return message.subarray(afterNumber, afterNumber + number);
    if (key % 8 !== VARINT && key % 8 !== DELIMITED) break;
    at = afterNumber + (key % 8 === DELIMITED ? number : 0);
  }
  return undefined;
}

/** `partial_success.rejected_spans` of an `ExportTraceServiceResponse`. */
export function rejectedSpans(response: Buffer): number {
  const partialSuccess = firstField(response);
  const count = Buffer.isBuffer(partialSuccess) ? firstField(partialSuccess) : undefined;
  return typeof count === 'number' ? count : 0;
}

/** An `ExportTraceServiceRequest`. */
export function encodeExport(resource: Attributes, version: string, spans: readonly Buffer[]): Buffer {
  const scope = delimited(1, [text(1, 'portico'), text(2, version)]);
  return delimited(1, [delimited(1, keyValues(1, resource)), delimited(2, [scope, ...spans])]);
}
