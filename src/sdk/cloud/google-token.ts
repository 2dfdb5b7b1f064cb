// Access tokens for a Google service account, by the JWT bearer grant (RFC 7523).
import { createPrivateKey, type KeyObject, sign } from 'node:crypto';
import { isObject, parseJson } from '../../base/json.ts';
import { callService } from '../http-client.ts';

/** Named as in a service account's key file. */
export interface GoogleAccount {
  client_email: string;
  private_key: string;
  project_id?: string;
  token_uri?: string;
  /** `cloud-platform` by default. */
  scope?: string | readonly string[];
}

interface TokenOptions {
  /** True by default. */
  verifyTls?: boolean;
  /** How long before it expires a token is replaced. 60 by default. */
  renewEarlySeconds?: number;
  /** The longest that a token is used. */
  maxAgeSeconds?: number;
}

const TOKEN_URI = 'https://oauth2.googleapis.com/token';
const SCOPE = 'https://www.googleapis.com/auth/cloud-platform';
const GRANT = 'urn:ietf:params:oauth:grant-type:jwt-bearer';
const HOUR_SECONDS = 3600;
const REPLY_LIMIT = 64 * 1024;

const encodePart = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');
const textOrNone = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

/** Reads the text of a key file. Its errors quote none of it. */
export function parseGoogleAccount(text: string): GoogleAccount {
  const file = parseJson(text);
  if (!isObject(file)) throw new Error('the service account is not a JSON object');
  const { client_email, private_key, project_id, token_uri } = file;
  if (typeof client_email !== 'string') throw new Error('the service account has no client_email');
  if (typeof private_key !== 'string') throw new Error('the service account has no private_key');
  const scope = file.scopes ?? file.scope;
  return {
    client_email,
    private_key,
    project_id: textOrNone(project_id),
    token_uri: textOrNone(token_uri),
    scope: Array.isArray(scope) ? scope.map(String) : textOrNone(scope),
  };
}

function rsaKey(pem: string): KeyObject {
  try {
    const key = createPrivateKey(pem);
    if (key.asymmetricKeyType === 'rsa') return key;
  } catch {
    // OpenSSL's message would tell the user nothing.
  }
  throw new Error("the service account's private_key is not an RSA key in PEM form");
}

/** Keeps one token until it is about to expire. Callers that need a new one share one fetch. */
export class GoogleToken {
  readonly #account: GoogleAccount;
  readonly #options: TokenOptions;
  #kept: { authorization: string; renewAt: number } | undefined;
  #fetching: Promise<string> | undefined;

  constructor(account: GoogleAccount, options: TokenOptions = {}) {
    this.#account = account;
    this.#options = options;
  }

  /** The value of an `Authorization` header. A failure is not remembered. */
  authorization(): Promise<string> {
    if (this.#kept && Date.now() < this.#kept.renewAt) return Promise.resolve(this.#kept.authorization);
    this.#fetching ??= this.#fetch().finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  /** For when a service has refused the token. */
  forget(): void {
    this.#kept = undefined;
  }

  #assertion(audience: string, now: number): string {
    const { client_email, private_key, scope = SCOPE } = this.#account;
    const iat = Math.floor(now / 1000);
    const claims = { iss: client_email, aud: audience, scope: [scope].flat().join(' '), iat, exp: iat + HOUR_SECONDS };
    const signed = `${encodePart({ alg: 'RS256', typ: 'JWT' })}.${encodePart(claims)}`;
    return `${signed}.${sign('sha256', Buffer.from(signed), rsaKey(private_key)).toString('base64url')}`;
  }

  async #fetch(): Promise<string> {
    const { verifyTls, renewEarlySeconds = 60, maxAgeSeconds = Number.POSITIVE_INFINITY } = this.#options;
    const { token_uri: url = TOKEN_URI } = this.#account;
    const now = Date.now();
    const reply = await callService({
      url,
      method: 'POST',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: new URLSearchParams({ grant_type: GRANT, assertion: this.#assertion(url, now) }).toString(),
      verifyTls,
      idempotent: true,
      replyLimit: REPLY_LIMIT,
    });
    if (reply.status !== 200) throw new Error(`${new URL(url).host} answered ${reply.status} when asked for a token`);
    const body = parseJson(reply.body.toString());
    if (!isObject(body) || typeof body.access_token !== 'string')
      throw new Error(`${new URL(url).host} gave no access token`);
    const lifetime = Number(body.expires_in) || HOUR_SECONDS;
    const usable = lifetime > renewEarlySeconds ? lifetime - renewEarlySeconds : lifetime;
    const authorization = `${textOrNone(body.token_type) ?? 'Bearer'} ${body.access_token}`;
    this.#kept = { authorization, renewAt: now + Math.min(usable, maxAgeSeconds) * 1000 };
    return authorization;
  }
}
