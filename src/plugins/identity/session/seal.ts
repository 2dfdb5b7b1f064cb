import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { parseJson } from '../../../sdk/index.ts';

const CIPHER = 'aes-256-gcm';
const SALT_BYTES = 24;
const TAG_BYTES = 16;
// Each value is encrypted with its own key, so a fixed nonce is safe for any number of sessions.
const NONCE = Buffer.alloc(12);

/** Encrypts and authenticates JSON values. One that was sealed for another purpose does not open. */
export class Seal {
  readonly #key: Buffer;

  constructor(secret: string, purpose: readonly string[]) {
    this.#key = Buffer.from(hkdfSync('sha256', secret, JSON.stringify(purpose), 'portico session 1', 32));
  }

  close(value: object): string {
    const salt = randomBytes(SALT_BYTES);
    const cipher = createCipheriv(CIPHER, this.#keyFor(salt), NONCE);
    const encrypted = Buffer.concat([cipher.update(JSON.stringify(value)), cipher.final()]);
    return Buffer.concat([salt, cipher.getAuthTag(), encrypted]).toString('base64url');
  }

  /** `undefined` for anything that `close` did not make. */
  open(sealed: string): unknown {
    const bytes = Buffer.from(sealed, 'base64url');
    if (bytes.length <= SALT_BYTES + TAG_BYTES) return undefined;
    const decipher = createDecipheriv(CIPHER, this.#keyFor(bytes.subarray(0, SALT_BYTES)), NONCE);
    decipher.setAuthTag(bytes.subarray(SALT_BYTES, SALT_BYTES + TAG_BYTES));
    try {
      return parseJson(
        Buffer.concat([decipher.update(bytes.subarray(SALT_BYTES + TAG_BYTES)), decipher.final()]).toString(),
      );
    } catch {
      return undefined;
    }
  }

  #keyFor(salt: Buffer): Buffer {
    return createHmac('sha256', this.#key).update(salt).digest();
  }
}
