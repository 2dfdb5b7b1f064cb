// Writes the fields of protobuf messages, for the few small ones that are not worth loading a library for.

export const [VARINT, FIXED64, DELIMITED] = [0, 1, 2];
export const NOTHING = Buffer.alloc(0);

function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  return [...bytes, rest];
}

/** The number of a field must be below 16, so that its tag is one byte. */
export const tag = (field: number, type: number): number => field * 8 + type;
export const whole = (field: number, value: number): Buffer => Buffer.from([tag(field, VARINT), ...varint(value)]);

export function delimited(field: number, parts: readonly Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([Buffer.from([tag(field, DELIMITED), ...varint(length)]), ...parts]);
}

export const text = (field: number, value: string | undefined, encoding?: 'hex'): Buffer =>
  value === undefined ? NOTHING : delimited(field, [Buffer.from(value, encoding)]);

export function fixed(field: number, write: (bytes: Buffer) => unknown): Buffer {
  const bytes = Buffer.allocUnsafe(9);
  bytes[0] = tag(field, FIXED64);
  write(bytes);
  return bytes;
}
