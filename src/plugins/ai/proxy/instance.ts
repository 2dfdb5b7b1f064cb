import { createHash } from 'node:crypto';
import type { PluginScope, Upstream, UpstreamHandle } from '../../../sdk/index.ts';
import type { Instance } from '../call.ts';
import { ProviderClient } from '../providers/client.ts';
import type { ProviderConfig } from '../providers/schema.ts';
import type { ProxyConfig } from './schema.ts';

type Checks = NonNullable<Upstream['checks']>;

/** Probes carry the provider's key. */
function withCredentials({ active }: Checks, { header = {}, query = {} }: ProviderConfig['auth']): Checks {
  const { http_path: path = '/', req_headers: own = [] } = active;
  const args = new URLSearchParams(query).toString();
  const lines = Object.entries(header).map(([name, value]) => `${name}: ${value}`);
  const http_path = args === '' ? path : `${path}${path.includes('?') ? '&' : '?'}${args}`;
  return { active: { ...active, http_path, req_headers: [...new Set([...own, ...lines])] } };
}

/** A provider that clients' requests are relayed to. */
export class ProxiedInstance extends ProviderClient implements Instance {
  readonly name: string;
  readonly #settings: ProxyConfig;
  readonly #scope: PluginScope;
  #upstream: UpstreamHandle | undefined;

  constructor(name: string, config: ProviderConfig, settings: ProxyConfig, scope: PluginScope) {
    super(config, scope);
    this.name = name;
    this.#settings = settings;
    this.#scope = scope;
  }

  /** Made at its first use, so that the name of a provider that is never called is never resolved. */
  get upstream(): UpstreamHandle {
    this.#upstream ??= this.#scope.upstream(this.#describe(undefined));
    return this.#upstream;
  }

  startChecks(checks: Checks): void {
    this.#upstream = this.#scope.upstream(this.#describe(withCredentials(checks, this.config.auth)));
  }

  #describe(checks: Checks | undefined): Upstream {
    const { timeout, ssl_verify, keepalive, keepalive_pool, keepalive_timeout } = this.#settings;
    const { url } = this;
    const isSecure = url?.protocol === 'https:';
    const seconds = timeout / 1000;
    const upstream: Upstream = {
      scheme: isSecure ? 'https' : 'http',
      nodes: url ? [{ host: url.hostname, port: Number(url.port) || (isSecure ? 443 : 80), weight: 1 }] : [],
      timeout: { connect: seconds, send: seconds, read: seconds },
      tls: isSecure ? { verify: ssl_verify } : undefined,
      keepalive_pool: { size: keepalive_pool, idle_timeout: keepalive_timeout / 1000, requests: keepalive ? 1000 : 1 },
    };
    // A request that began before an edit must not take its key to the address that the edit gave.
    const digest = createHash('sha256')
      .update(JSON.stringify([upstream, checks !== undefined]))
      .digest('hex');
    return { ...upstream, checks, slot: `${this.name}@${digest.slice(0, 12)}` };
  }
}
