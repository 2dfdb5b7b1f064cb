import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

function decrypt(key: Buffer, sealed: Buffer, context: string): string | undefined {
  try {
    const decipher = createDecipheriv(CIPHER, key, sealed.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(context)).setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  } catch {
    return undefined;
  }
}

/** The first key encrypts, and any decrypts. A `context` ties the text to one object. */
export class Keyring {
  readonly #keys: Buffer[];

  constructor(secrets: readonly string[]) {
    this.#keys = secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, '', 'portico admin store 1', 32)));
  }

  get isEmpty(): boolean {
    return this.#keys.length === 0;
  }

  /** Base64 of the nonce, the ciphertext and the tag. */
  seal(text: string, context: string): string {
    const [key] = this.#keys;
    if (!key) throw new Error('the keyring is empty');
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, key, nonce).setAAD(Buffer.from(context));
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString('base64');
  }

  open(sealed: string, context: string): { text: string; byFirstKey: boolean } | undefined {
    const bytes = Buffer.from(sealed, 'base64');
    for (const [index, key] of this.#keys.entries()) {
      const text = decrypt(key, bytes, context);
      if (text !== undefined) return { text, byFirstKey: index === 0 };
    }
    return undefined;
  }
}
