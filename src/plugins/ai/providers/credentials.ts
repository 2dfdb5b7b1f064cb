import type { HeaderList } from '../../../sdk/index.ts';
import { aimsAtLocal, GoogleToken, parseGoogleAccount, signAwsRequest } from '../../../sdk/internal.ts';
import { MASK } from '../../kit/masking.ts';
import type { ProviderConfig } from './schema.ts';

/** Shorter values would match ordinary words. */
const SHORTEST_SECRET = 8;

export interface Unsigned {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  readonly headers: HeaderList;
  readonly body: Buffer;
}

/** The gateway's credentials at one provider. */
export class Credentials {
  readonly #config: ProviderConfig;
  readonly #isNamespaced: boolean;
  #token: GoogleToken | undefined;
  #lastToken: string | undefined;

  /** An object in a namespace may use neither the gateway's own account nor its local addresses. */
  constructor(config: ProviderConfig, isNamespaced: boolean) {
    this.#config = config;
    this.#isNamespaced = isNamespaced;
  }

  async addHeaders(headers: HeaderList): Promise<void> {
    const { header = {}, gcp } = this.#config.auth;
    for (const [name, value] of Object.entries(header)) headers.set(name, value);
    if (gcp === undefined) return;
    this.#token ??= this.#googleToken(gcp);
    this.#lastToken = await this.#token.authorization();
    headers.set('Authorization', this.#lastToken);
  }

  /** It comes last, since it covers the rest. */
  sign(request: Unsigned): void {
    const { provider, auth, provider_conf } = this.#config;
    if (provider !== 'bedrock' || auth.aws === undefined) return;
    const { access_key_id: accesskey, secret_access_key: secretkey, session_token } = auth.aws;
    if (session_token !== undefined) request.headers.set('X-Amz-Security-Token', session_token);
    const key = { accesskey, secretkey, aws_region: provider_conf?.region ?? '', service: 'bedrock' };
    signAwsRequest(request, key, new Date());
  }

  /** Providers quote the key that they refuse. */
  hideIn(body: Buffer): Buffer {
    const { header = {}, query = {}, aws } = this.#config.auth;
    const secrets = [...Object.values(header), ...Object.values(query), aws?.session_token, this.#lastToken]
      .map((value = '') => value.replace(/^(?:Bearer|Basic) +/i, ''))
      .flatMap((value) => [value, encodeURIComponent(value)])
      .filter((value) => value.length >= SHORTEST_SECRET && body.includes(value));
    if (secrets.length === 0) return body;
    return Buffer.from(secrets.reduce((text, secret) => text.replaceAll(secret, MASK), body.toString()));
  }

  #googleToken(gcp: NonNullable<ProviderConfig['auth']['gcp']>): GoogleToken {
    const text = gcp.service_account_json ?? (this.#isNamespaced ? undefined : process.env.GCP_SERVICE_ACCOUNT);
    if (text === undefined) throw new Error('auth.gcp has no service_account_json');
    const account = parseGoogleAccount(text);
    if (this.#isNamespaced && account.token_uri !== undefined && aimsAtLocal(account.token_uri))
      throw new Error("the service account's token_uri is a local address");
    return new GoogleToken(account, { renewEarlySeconds: gcp.expire_early_secs, maxAgeSeconds: gcp.max_ttl });
  }
}
