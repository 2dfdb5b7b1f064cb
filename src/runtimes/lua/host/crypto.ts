// Ciphers and signatures, for `resty.aes`, `resty.jwt` and `resty.openssl`.
import {
  type Cipher,
  type CipherGCM,
  constants,
  createCipheriv,
  createDecipheriv,
  createPrivateKey,
  createPublicKey,
  type Decipher,
  type DecipherGCM,
  getCipherInfo,
  type KeyObject,
  type SignKeyObjectInput,
  sign,
  verify,
} from 'node:crypto';
import { sameSecret } from '../../../sdk/index.ts';
import type { HostFunction } from '../call.ts';
import { asBuffer, asBytes, asTable, asText, type LuaTable, type LuaValue } from '../vm/values.ts';

/** Room for an RSA key of 8,192 bits. A longer one could hold the thread for seconds. */
const LONGEST_KEY = 8192;
const SHORTEST_TAG = 12;

const isGcm = (name: LuaValue): boolean => getCipherInfo(asText(name))?.mode === 'gcm';
const takesAad = <T extends Cipher | Decipher>(cipher: T): cipher is T & Pick<CipherGCM, 'setAAD'> =>
  'setAAD' in cipher;
const givesTag = (cipher: Cipher): cipher is CipherGCM => 'getAuthTag' in cipher;
const takesTag = (cipher: Decipher): cipher is DecipherGCM => 'setAuthTag' in cipher;

function cipherArguments({ name, key, iv }: LuaTable): [string, Buffer, Buffer] {
  return [asText(name), asBuffer(key), asBuffer(iv ?? '')];
}

function transform(cipher: Cipher | Decipher, { padding, aad }: LuaTable, bytes: LuaValue): string {
  cipher.setAutoPadding(padding !== false);
  if (aad !== undefined && takesAad(cipher)) cipher.setAAD(asBuffer(aad));
  return Buffer.concat([cipher.update(asBuffer(bytes)), cipher.final()]).toString('latin1');
}

function keyOf(given: LuaValue, isPrivate: boolean): KeyObject {
  const pem = asBytes(given);
  if (pem.length > LONGEST_KEY) throw new Error(`a key may have ${LONGEST_KEY} bytes`);
  return isPrivate ? createPrivateKey(pem) : createPublicKey(pem);
}

function signingKey({ key, pss, raw }: LuaTable, isPrivate: boolean): SignKeyObjectInput {
  const saltLength = isPrivate ? constants.RSA_PSS_SALTLEN_DIGEST : constants.RSA_PSS_SALTLEN_AUTO;
  const padding = pss ? { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength } : {};
  return { key: keyOf(key, isPrivate), dsaEncoding: raw ? 'ieee-p1363' : 'der', ...padding };
}

const digestOf = ({ digest }: LuaTable): string | undefined => (digest === undefined ? undefined : asText(digest));

export const CRYPTO_FUNCTIONS: Record<string, HostFunction> = {
  same_secret: (_, one, other) => sameSecret(asBuffer(one), asBuffer(other)),
  encrypt(_, given, bytes): LuaValue {
    const options = asTable(given);
    const cipher = createCipheriv(...cipherArguments(options));
    const text = transform(cipher, options, bytes);
    return isGcm(options.name) && givesTag(cipher) ? [text, cipher.getAuthTag().toString('latin1')] : text;
  },
  decrypt(_, given, bytes, tag): LuaValue {
    const options = asTable(given);
    const cipher = createDecipheriv(...cipherArguments(options));
    if (isGcm(options.name) && takesTag(cipher)) {
      if (asBytes(tag ?? '').length < SHORTEST_TAG) throw new Error(`a tag needs ${SHORTEST_TAG} bytes or more`);
      cipher.setAuthTag(asBuffer(tag));
    }
    return transform(cipher, options, bytes);
  },
  /** Of a key or a certificate in PEM. */
  key_type: (_, pem) => keyOf(pem, false).asymmetricKeyType,
  sign: (_, options, bytes) =>
    sign(digestOf(asTable(options)), asBuffer(bytes), signingKey(asTable(options), true)).toString('latin1'),
  verify: (_, options, bytes, signature) =>
    verify(digestOf(asTable(options)), asBuffer(bytes), signingKey(asTable(options), false), asBuffer(signature)),
};
