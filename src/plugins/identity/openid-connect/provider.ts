// The OpenID provider: its discovery document, and every call to it.
import {
  callService,
  describeFault,
  type HeaderList,
  type Infer,
  isObject,
  parseJson,
  type ServiceCall,
  type ServiceReply,
  validate,
} from '../../../sdk/index.ts';
import { CachedValue } from '../../kit/cached-value.ts';
import { LONGEST_REPLY } from '../../kit/service-call.ts';
import { authenticateForm, type ClientAuthMethod } from './client-auth.ts';
import type { OidcConfig } from './schema.ts';

const url = { type: 'string' } as const;
const names = { type: 'array', items: { type: 'string' } } as const;
const discoverySchema = {
  type: 'object',
  properties: {
    issuer: { type: 'string', minLength: 1 },
    authorization_endpoint: url,
    token_endpoint: url,
    userinfo_endpoint: url,
    jwks_uri: url,
    introspection_endpoint: url,
    revocation_endpoint: url,
    end_session_endpoint: url,
    pushed_authorization_request_endpoint: url,
    token_endpoint_auth_methods_supported: names,
    id_token_signing_alg_values_supported: names,
  },
  required: ['issuer'],
} as const;

export type Discovery = Infer<typeof discoverySchema>;

const DISCOVERY_KEPT_MS = 86_400_000;
const NO_BODY_STATUSES = [204, 205, 304];

interface FetchOptions {
  method: string;
  headers: Headers | Record<string, string>;
  body?: unknown;
}

/** Some providers write null for what they do not offer. */
function withoutNulls(document: unknown): unknown {
  return isObject(document) ? Object.fromEntries(Object.entries(document).filter(([, one]) => one !== null)) : document;
}

function isListed(host: string, list: string): boolean {
  const entries = list
    .toLowerCase()
    .split(',')
    .map((entry) => entry.trim().replace(/^\./, ''));
  return entries.some((entry) => entry === '*' || entry === host || host.endsWith(`.${entry}`));
}

function proxyFor(address: string, options: OidcConfig['proxy_opts']): ServiceCall['proxy'] {
  if (options === undefined) return undefined;
  const { protocol, hostname } = new URL(address);
  const field = protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  const proxy = options[field];
  if (!proxy || (options.no_proxy && isListed(hostname, options.no_proxy))) return undefined;
  return { url: proxy, authorization: options[`${field}_authorization`] };
}

export class Provider {
  readonly timeoutMs: number;
  readonly #config: OidcConfig;
  readonly #discovery = new CachedValue(async () => ({ value: await this.#discover(), keepMs: DISCOVERY_KEPT_MS }));

  constructor(config: OidcConfig) {
    this.#config = config;
    // Old versions of APISIX stored the timeout in milliseconds.
    this.timeoutMs = config.timeout % 1000 === 0 ? config.timeout : config.timeout * 1000;
  }

  discovery(): Promise<Discovery> {
    return this.#discovery.get();
  }

  /** Posts a form as the client, to introspect or to revoke, which may both be done twice. Rejects unless the answer is 200. */
  async post(endpoint: string, method: ClientAuthMethod, form: URLSearchParams, headers: HeaderList): Promise<unknown> {
    const credentials = await authenticateForm(this.#config, method, endpoint, form);
    for (const [name, value] of Object.entries(credentials)) headers.set(name, value);
    headers.set('Content-Type', 'application/x-www-form-urlencoded');
    headers.set('Accept', 'application/json');
    const call = { method: 'POST', headers, body: form.toString(), idempotent: true };
    const { status, body } = await this.#call(endpoint, call);
    if (status !== 200) throw new Error(`the provider answered ${status}`);
    return parseJson(body.toString());
  }

  /** What the libraries use in place of `fetch`, so that their calls get the same TLS, proxy and bounds. */
  async fetch(address: string, { method, headers, body }: FetchOptions): Promise<Response> {
    const answer = await this.#call(address, {
      method,
      headers: Object.fromEntries(new Headers(headers)),
      body: body instanceof URLSearchParams ? body.toString() : undefined,
      // A code or a refresh token must not be sent twice, so it takes no connection that may be stale.
      keepAlive: method !== 'POST',
    });
    const content = NO_BODY_STATUSES.includes(answer.status) ? null : answer.body;
    return new Response(content, { status: answer.status, headers: [...answer.headers] });
  }

  async #discover(): Promise<Discovery> {
    const { status, body } = await this.#call(this.#config.discovery, { headers: { Accept: 'application/json' } });
    if (status !== 200) throw new Error(`discovery: the provider answered ${status}`);
    const checked = validate(discoverySchema, withoutNulls(parseJson(body.toString())));
    if (!checked.ok) throw new Error(`discovery: ${checked.faults.map(describeFault).join('; ')}`);
    return checked.value;
  }

  #call(address: string, call: Omit<ServiceCall, 'url'>): Promise<ServiceReply> {
    return callService({
      ...call,
      url: address,
      timeoutMs: this.timeoutMs,
      verifyTls: this.#config.ssl_verify === true,
      proxy: proxyFor(address, this.#config.proxy_opts),
      replyLimit: LONGEST_REPLY,
      caller: this,
    });
  }
}
