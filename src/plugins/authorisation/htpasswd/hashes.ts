import { createHash } from 'node:crypto';
import { type Awaitable, sameSecret } from '../../../sdk/index.ts';
import { matchesBcrypt } from './bcrypt.ts';
import { md5Crypt, shaCrypt } from './crypt.ts';

type Verifier = (password: string) => Awaitable<boolean>;

const MOST_ROUNDS = 1_000_000;
const SHA1_BYTES = 20;
const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}$/;
const MD5_CRYPT = /^(\$(?:apr)?1\$)([^$]{0,8})\$([./A-Za-z0-9]{22})$/;
const SHA_CRYPT = /^\$([56])\$(?:rounds=(\d+)\$)?([^$]{0,16})\$([./A-Za-z0-9]+)$/;

/** `undefined` for a hash of an unknown kind, or one that costs too much. */
export function verifierOf(hash: string): Verifier | undefined {
  if (BCRYPT.test(hash)) return (password) => matchesBcrypt(password, hash);
  if (hash.startsWith('{PLAIN}')) return (password) => sameSecret(`{PLAIN}${password}`, hash);
  if (/^\{S?SHA\}/.test(hash)) {
    const bytes = Buffer.from(hash.slice(hash.indexOf('}') + 1), 'base64');
    const [expected, salt] = [bytes.subarray(0, SHA1_BYTES), bytes.subarray(SHA1_BYTES)];
    return (password) => sameSecret(createHash('sha1').update(password).update(salt).digest(), expected);
  }
  const md5 = MD5_CRYPT.exec(hash);
  if (md5) {
    const [, magic = '', salt = '', expected = ''] = md5;
    return async (password) => sameSecret(await md5Crypt(Buffer.from(password), magic, Buffer.from(salt)), expected);
  }
  const [, kind, written = '5000', salt = '', expected = ''] = SHA_CRYPT.exec(hash) ?? [];
  const rounds = Math.max(1000, Number(written));
  if (kind === undefined || rounds > MOST_ROUNDS) return undefined;
  const algorithm = kind === '5' ? 'sha256' : 'sha512';
  return async (password) =>
    sameSecret(await shaCrypt(algorithm, Buffer.from(password), Buffer.from(salt), rounds), expected);
}
