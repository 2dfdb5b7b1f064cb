// Calls to a method that takes and returns a `Map<String, Object>`, in Hessian 2.
import hessian from 'hessian.js';
import { DUBBO_VERSION, RESULT } from './connection.ts';

export type Member = string | Buffer;

const [TYPED_MAP, MAP, END] = [0x4d, 0x48, 0x5a];
const PLAIN_VALUES = new Set<unknown>(['readString', 'readBytes', 'readInt', 'readLong', 'readBool', 'readNull']);
const MOST_MEMBERS = 256;

export function encodeCall(service: string, version: string, method: string, argument: Map<string, Member>): Buffer {
  const encoder = new hessian.EncoderV2({ size: 1024 });
  for (const text of [DUBBO_VERSION, service, version, method, 'Ljava/util/Map;']) encoder.write(text);
  const attachments = new Map(Object.entries({ path: service, interface: service, version }));
  return encoder.write(argument).write(attachments).get();
}

/** Nothing nested is read: with references, a few bytes could stand for more than the memory holds. */
export function decodeResult(bytes: Buffer): Map<string, Member> {
  const decoder = new hessian.DecoderV2(bytes);
  const next = (): number => bytes.readUInt8(decoder.byteBuffer.position());
  const plain = (): Member | undefined => {
    if (!PLAIN_VALUES.has(decoder.BYTE_CODES[next()])) throw new Error('a value is neither text nor bytes');
    const value = decoder.read();
    if (value === null) return undefined;
    return Buffer.isBuffer(value) ? value : String(value);
  };
  const kind = Number(plain()) % 3;
  if (kind === RESULT.exception) throw new Error('the method threw an exception');
  const code = kind === RESULT.value ? next() : undefined;
  if (code !== MAP && code !== TYPED_MAP) throw new Error('the method did not return a map');
  decoder.byteBuffer.skip(1);
  if (code === TYPED_MAP) decoder.readType();
  const members = new Map<string, Member>();
  for (let count = 0; next() !== END; count++) {
    if (count === MOST_MEMBERS) throw new Error(`the map has more than ${MOST_MEMBERS} members`);
    const [name, value] = [String(plain()), plain()];
    if (value !== undefined) members.set(name, value);
  }
  return members;
}
