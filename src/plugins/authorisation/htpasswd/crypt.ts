// The digests of MD5-crypt (and Apache's variant) and SHA-crypt. Their rounds give way to other requests.
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const ROUNDS_PER_TURN = 200;
const NOTHING = Buffer.alloc(0);
/** The order in which each scheme writes the bytes of its digest, lowest first. */
const BYTE_ORDERS = {
  md5: [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11],
  sha256: [...rotatedTriples(10, 2), 30, 31],
  sha512: [...rotatedTriples(21, 1), 63],
};

type Algorithm = keyof typeof BYTE_ORDERS;

function rotatedTriples(count: number, turn: number): number[] {
  return Array.from({ length: count }, (_, at) =>
    [2, 1, 0].map((place) => at + count * ((place + at * turn) % 3)),
  ).flat();
}

function digest(algorithm: Algorithm, parts: readonly (Buffer | string)[]): Buffer {
  const hash = createHash(algorithm);
  for (const part of parts) hash.update(part);
  return hash.digest();
}

/** One part for each bit of `length`, from the lowest. */
function byBits(length: number, one: Buffer, zero: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let rest = length; rest > 0; rest >>= 1) parts.push(rest & 1 ? one : zero);
  return parts;
}

function encode(bytes: Buffer, order: readonly number[]): string {
  let [text, held, bits] = ['', 0, 0];
  for (const at of order) {
    held |= (bytes[at] ?? 0) << bits;
    for (bits += 8; bits >= 6; bits -= 6, held >>= 6) text += ALPHABET.charAt(held & 63);
  }
  return bits > 0 ? text + ALPHABET.charAt(held) : text;
}

async function stretch(
  algorithm: Algorithm,
  start: Buffer,
  key: Buffer,
  salt: Buffer,
  rounds: number,
): Promise<string> {
  let state = start;
  for (let round = 0; round < rounds; round++) {
    if (round % ROUNDS_PER_TURN === 0) await setImmediate();
    const [first, last] = round % 2 ? [key, state] : [state, key];
    state = digest(algorithm, [first, round % 3 ? salt : NOTHING, round % 7 ? key : NOTHING, last]);
  }
  return encode(state, BYTE_ORDERS[algorithm]);
}

export function md5Crypt(password: Buffer, magic: string, salt: Buffer): Promise<string> {
  const filler = Buffer.alloc(password.length, digest('md5', [password, salt, password]));
  const bits = byBits(password.length, Buffer.alloc(1), password.subarray(0, 1));
  return stretch('md5', digest('md5', [password, magic, salt, filler, ...bits]), password, salt, 1000);
}

export function shaCrypt(
  algorithm: 'sha256' | 'sha512',
  password: Buffer,
  salt: Buffer,
  rounds: number,
): Promise<string> {
  const { length } = password;
  const other = digest(algorithm, [password, salt, password]);
  const start = digest(algorithm, [password, salt, Buffer.alloc(length, other), ...byBits(length, other, password)]);
  const derive = (from: Buffer, times: number): Buffer =>
    Buffer.alloc(
      from.length,
      digest(
        algorithm,
        Array.from({ length: times }, () => from),
      ),
    );
  return stretch(algorithm, start, derive(password, length), derive(salt, 16 + (start[0] ?? 0)), rounds);
}
