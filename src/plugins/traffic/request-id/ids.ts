// The kinds of id that request-id makes.
import { randomBytes, randomInt, randomUUID } from 'node:crypto';

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const URL_SAFE = [...`${BASE62}-_`];
const KSUID_EPOCH = 1_400_000_000;
const KSUID_LENGTH = 27;
const SEQUENCE_BITS = 12;

export function randomText(characters: readonly string[], length: number): string {
  let text = '';
  for (let left = length; left > 0; left--) text += characters[randomInt(characters.length)];
  return text;
}

export function nanoid(): string {
  return randomText(URL_SAFE, 21);
}

/** Four bytes of seconds and sixteen random ones, in base 62. */
export function ksuid(): string {
  const seconds = Math.floor(Date.now() / 1000) - KSUID_EPOCH;
  let rest = BigInt(`0x${seconds.toString(16)}${randomBytes(16).toString('hex')}`);
  let text = '';
  for (; text.length < KSUID_LENGTH; rest /= 62n) text = BASE62.charAt(Number(rest % 62n)) + text;
  return text;
}

let lastTime = 0;
let sequence = 0;

/** RFC 9562's version 7, with a counter that keeps the ids of one thread in order. */
export function uuidv7(): string {
  const now = Date.now();
  if (now > lastTime || ++sequence === 1 << SEQUENCE_BITS) {
    lastTime = Math.max(now, lastTime + 1);
    sequence = 0;
  }
  const time = lastTime.toString(16).padStart(12, '0');
  // The last two groups of a version 4 id are the same variant and 62 random bits.
  return `${time.slice(0, 8)}-${time.slice(8)}-7${sequence.toString(16).padStart(3, '0')}${randomUUID().slice(18)}`;
}
