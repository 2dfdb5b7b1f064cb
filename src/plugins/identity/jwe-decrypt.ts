import { createDecipheriv } from 'node:crypto';
import { type Context, definePlugin, isObject, parseJson, type Reply, reply } from '../../sdk/index.ts';
import { checkHeaderName } from '../kit/header-names.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';

const KEY_BYTES = 32;
const TAG_BYTES = 16;
const BEARER = /^bearer +/i;
const ALGORITHMS = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };

const MISSING = reply(403, { message: 'missing JWE token in request' });
const MALFORMED = reply(400, { message: 'JWE token invalid' });
const NAMELESS = reply(400, { message: 'missing kid in JWE token' });
const UNKNOWN = reply(400, { message: 'invalid kid in JWE token' });
const UNDECRYPTED = reply(400, { message: 'failed to decrypt JWE token' });

const decode = (part = ''): Buffer => Buffer.from(part, 'base64url');

function keyOf({ secret, is_base64_encoded }: { secret: string; is_base64_encoded?: boolean }): Buffer {
  return is_base64_encoded ? decode(secret) : Buffer.from(secret);
}

/** APISIX's tokens leave the header out of the tag, against RFC 7516, so no JOSE library reads them. */
function decryptApisixToken([, , iv, ciphertext, tag]: readonly string[], key: Buffer): Buffer | undefined {
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, decode(iv), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(decode(tag));
    return Buffer.concat([decipher.update(decode(ciphertext)), decipher.final()]);
  } catch {
    return undefined;
  }
}

async function decryptStandardToken(token: string, key: Buffer): Promise<Buffer | undefined> {
  const { compactDecrypt } = await import('jose');
  const decrypted = await compactDecrypt(token, key, ALGORITHMS).catch(() => undefined);
  return decrypted && Buffer.from(decrypted.plaintext);
}

export const jweDecrypt = definePlugin({
  name: 'jwe-decrypt',
  version: 0.1,
  priority: 2509,
  type: 'auth',
  description: "Decrypts a JSON Web Encryption (JWE) token with a consumer's key, and sends the backend its plaintext.",
  schema: {
    type: 'object',
    properties: {
      header: { type: 'string', default: 'Authorization', description: 'The header that holds the token.' },
      forward_header: { type: 'string', default: 'Authorization', description: 'The header that gets its text.' },
      strict: { type: 'boolean', default: true, description: 'Refuse a request that has no token.' },
    },
  },
  consumerSchema: {
    type: 'object',
    properties: {
      key: { type: 'string', description: "The `kid` in a token's header. No two consumers may share one." },
      secret: { type: 'string', description: 'The AES key, of 32 bytes.' },
      is_base64_encoded: { type: 'boolean', description: '`secret` is in base64 or base64url.' },
    },
    required: ['key', 'secret'],
  },
  secretFields: ['key', 'secret'],
  credentialKey: (credential) => credential.key,
  checkCredential: (credential) =>
    keyOf(credential).length === KEY_BYTES ? [] : [{ field: 'secret', cause: `must hold ${KEY_BYTES} bytes` }],
  check: ({ header, forward_header }) => [
    ...checkHeaderName('header', header),
    ...checkHeaderName('forward_header', forward_header),
  ],

  create({ header, forward_header, strict }, { consumers }) {
    const supplied = new SuppliedHeaders([forward_header]);
    // Under multi-auth, the next method may need it after a refusal.
    const isCredential = forward_header.toLowerCase() === 'authorization';

    function pass({ request }: Context, text?: Buffer): undefined {
      supplied.removeFrom(request.headers);
      if (text) request.headers.set(forward_header, text.toString());
    }

    async function decrypt(ctx: Context, token: string): Promise<Reply | undefined> {
      const parts = token.split('.');
      const protectedHeader = parts.length === 5 ? parseJson(decode(parts[0]).toString()) : undefined;
      if (!isObject(protectedHeader)) return MALFORMED;
      const { kid } = protectedHeader;
      if (kid === undefined) return NAMELESS;
      const holder = typeof kid === 'string' ? consumers.find(ctx, kid) : undefined;
      if (holder === undefined) return UNKNOWN;
      const key = keyOf(holder.credential);
      const text = decryptApisixToken(parts, key) ?? (await decryptStandardToken(token, key));
      return text ? pass(ctx, text) : UNDECRYPTED;
    }

    return {
      credentialNames: { headers: [header, forward_header], args: [] },
      rewrite(ctx) {
        const token = ctx.request.headers.get(header)?.replace(BEARER, '');
        if (!isCredential) supplied.removeFrom(ctx.request.headers);
        if (token !== undefined) return decrypt(ctx, token);
        return strict ? MISSING : pass(ctx);
      },
    };
  },
});
