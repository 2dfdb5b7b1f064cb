// Makes the requests for one configured provider.
import {
  type Context,
  callService,
  HeaderList,
  isObject,
  type JsonObject,
  type PluginScope,
  parseJson,
  ReplyError,
  type ServiceCall,
} from '../../../sdk/index.ts';
import { canonicalQuery } from '../../../sdk/internal.ts';
import { objectOf, stringOf } from '../json.ts';
import type { Body, Protocol } from '../protocols/protocol.ts';
import { Credentials } from './credentials.ts';
import type { ProviderConfig } from './schema.ts';
import { type Api, type Provider, providerNamed } from './table.ts';

const HAS_PATH = /^https?:\/\/[^/?#]+\//i;

export interface Draft {
  readonly method: string;
  /** Used unless the endpoint has one. */
  readonly path: string | undefined;
  /** It replaces arguments of the endpoint, but not those of `auth`. */
  readonly query: string;
  readonly headers: HeaderList;
  readonly body: Buffer;
  /** Runs once the credentials are among the headers. */
  readonly adjust?: ((headers: HeaderList) => void) | undefined;
}

function deepMerge(target: Body, patch: Body, force: boolean): JsonObject {
  const members = Object.entries(patch).map(([name, value]) => {
    const own = Object.hasOwn(target, name) ? target[name] : undefined;
    if (isObject(own) && isObject(value)) return [name, deepMerge(own, value, force)];
    return [name, force || own === undefined ? value : own];
  });
  return { ...target, ...Object.fromEntries(members) };
}

function withMaxTokens(body: Body, field: string, limit: number): Body {
  const [outer = '', inner] = field.split('.');
  if (inner !== undefined) return { ...body, [outer]: { ...objectOf(body[outer]), [inner]: limit } };
  // The client's limit goes under either name, or it could win.
  return { ...body, max_tokens: undefined, max_completion_tokens: undefined, [outer]: limit };
}

export class ProviderClient {
  readonly config: ProviderConfig;
  readonly credentials: Credentials;
  /** Absent if the provider has no host of its own and none is given. */
  readonly url: URL | undefined;
  readonly #provider: Provider;

  constructor(config: ProviderConfig, { owner }: Pick<PluginScope, 'owner'>) {
    this.config = config;
    this.credentials = new Credentials(config, owner.origin.namespace !== '');
    this.#provider = providerNamed(config.provider) ?? { apis: {} };
    const { host } = this.#provider;
    const name = typeof host === 'function' ? host(config.provider_conf ?? {}) : host;
    const address = config.override?.endpoint ?? (name && `https://${name}`);
    this.url = address ? new URL(address) : undefined;
  }

  /** By the name of the protocol. */
  get apis(): Readonly<Record<string, Api | undefined>> {
    return this.#provider.apis;
  }

  pathFor({ name }: Protocol, model: string | undefined, isStream: boolean): string | undefined {
    const path = this.apis[name]?.path;
    return typeof path === 'function' ? path({ ...this.config.provider_conf, model, isStream }) : path;
  }

  /** Applies the configuration. It gives the same object if there is nothing to change. */
  shape(original: Body, protocol: Protocol): Body {
    const { options, override } = this.config;
    const limit = override?.llm_options?.max_tokens;
    const field = this.apis[protocol.name]?.maxTokens;
    const patch = override?.request_body?.[protocol.name];
    let body = options && Object.keys(options).length > 0 ? { ...original, ...options } : original;
    body = protocol.prepare?.(body) ?? body;
    if (limit !== undefined && field !== undefined) body = withMaxTokens(body, field, limit);
    if (patch !== undefined) body = deepMerge(body, patch, override?.request_body_force_override === true);
    return this.#provider.omitsModel && body.model !== undefined ? { ...body, model: undefined } : body;
  }

  /** Adds the address and the credentials to the draft's headers, and gives the target. */
  async complete({ method, headers, body, adjust, ...draft }: Draft): Promise<string> {
    const { url, config } = this;
    if (url === undefined) throw new ReplyError(500, `the provider ${config.provider} needs override.endpoint`);
    const path = HAS_PATH.test(config.override?.endpoint ?? '') ? url.pathname : draft.path;
    if (!path) throw new ReplyError(400, 'could not resolve upstream path: the route or the request must name a model');
    const args = new URLSearchParams(draft.query);
    for (const name of Object.keys(config.auth.query ?? {})) args.delete(name);
    for (const source of [url.searchParams, Object.entries(config.auth.query ?? {})]) {
      for (const [name, value] of [...source].filter(([key]) => !args.has(key))) args.append(name, value);
    }
    const query = args.size > 0 ? canonicalQuery(args.toString()) : '';
    await this.credentials.addHeaders(headers);
    adjust?.(headers);
    headers.set('Host', url.host);
    headers.set('Content-Type', 'application/json');
    this.credentials.sign({ method, path, query, headers, body });
    return query === '' ? path : `${path}?${query}`;
  }

  /**
   * Asks the model on the gateway's own behalf, with nothing of the client's. The call ends if the request of `ctx`
   * does. Its errors quote nothing of the reply, which may repeat a prompt.
   */
  async ask(protocol: Protocol, question: Body, settings: Omit<ServiceCall, 'url'>, ctx?: Context): Promise<Body> {
    const headers = new HeaderList();
    const body = Buffer.from(JSON.stringify(this.shape(question, protocol)));
    const path = this.pathFor(protocol, this.config.options?.model ?? stringOf(question.model), false);
    const target = await this.complete({ method: 'POST', path, query: '', headers, body });
    const leaving = new AbortController();
    ctx?.defer(() => leaving.abort());
    const call = { url: `${this.url?.origin}${target}`, method: 'POST', headers, body, signal: leaving.signal };
    const answer = await callService({ caller: this, charge: ctx?.chargeBody(), ...settings, ...call });
    if (answer.status !== 200) throw new Error(`the provider answered ${answer.status}`);
    const reply = parseJson(answer.body.toString());
    if (!isObject(reply)) throw new Error("the provider's reply is not a JSON object");
    return reply;
  }
}
