// A keyed 128-bit hash of text, made of SipHash's rounds on 32-bit words. Shared tables know a key only by its hash,
// so a client must not be able to choose keys that collide.

const FINAL_ROUNDS = 3;

/** Writes four words to `digest`. `seed` is four secret words, or an earlier digest. */
export function hashInto(digest: Int32Array, seed: Int32Array, text: string): void {
  let a = seed[0] ?? 0;
  let b = seed[1] ?? 0;
  let c = seed[2] ?? 0;
  let d = seed[3] ?? 0;
  const { length } = text;
  const pairs = length >> 1;
  // A round for each pair of characters, one for an odd character, one for the length, and the final ones.
  for (let round = 0; round < pairs + 2 + FINAL_ROUNDS; round++) {
    let word = 0;
    if (round < pairs) word = text.charCodeAt(2 * round) | (text.charCodeAt(2 * round + 1) << 16);
    else if (round === pairs) word = length & 1 ? text.charCodeAt(length - 1) : 0;
    else if (round === pairs + 1) word = length;
    else c ^= 0xff;
    d ^= word;
    a = (a + b) | 0;
    b = ((b << 5) | (b >>> 27)) ^ a;
    a = (a << 16) | (a >>> 16);
    c = (c + d) | 0;
    d = ((d << 8) | (d >>> 24)) ^ c;
    a = (a + d) | 0;
    d = ((d << 7) | (d >>> 25)) ^ a;
    c = (c + b) | 0;
    b = ((b << 13) | (b >>> 19)) ^ c;
    c = (c << 16) | (c >>> 16);
    a ^= word;
  }
  digest[0] = a;
  digest[1] = b;
  digest[2] = c;
  digest[3] = d;
}

export function hashOf(seed: Int32Array, text: string): Int32Array {
  const digest = new Int32Array(4);
  hashInto(digest, seed, text);
  return digest;
}
