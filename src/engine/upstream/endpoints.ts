import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import type { Ssl } from '../../model/ssl.ts';
import type { Upstream } from '../../model/upstream.ts';
import type { Endpoint, Scheme } from '../io/transport.ts';
import { checkAltNames } from './alt-names.ts';
import type { BackendTls, TlsIdentity } from './backend-tls.ts';
import { withHandshake } from './handshake.ts';
import { isSecure, type Node } from './node.ts';

/** For each node. Clients choose the Host, and so the server name. */
const MOST_SERVER_NAMES = 64;
const NO_SETTINGS: NonNullable<Upstream['tls']> = {};

/** The name in a Host, unless it holds an address. */
export function nameIn(host: string): string | undefined {
  const name = host.replace(/\.?(:\d*)?$/, '').toLowerCase();
  return name === '' || name.startsWith('[') || isIP(name) ? undefined : name;
}

export function tlsOptions({ context }: TlsIdentity, name: string | undefined, verify: boolean): ConnectionOptions {
  const options = { secureContext: context, rejectUnauthorized: verify };
  if (name === undefined || !isIP(name)) return { ...options, servername: name };
  // An address can be verified, but not sent as a server name.
  return { ...options, checkServerIdentity: (_host, certificate) => checkServerIdentity(name, certificate) };
}

/** How to connect to the nodes of one version of an upstream. */
export class Endpoints {
  readonly #config: Upstream;
  readonly #tls: BackendTls;
  readonly #onProblem: (problem: string) => void;
  readonly #keepAlive: Endpoint['keepAlive'];
  #ssl: Ssl | undefined = undefined;
  #identity: TlsIdentity | string | undefined = undefined;

  constructor(config: Upstream, tls: BackendTls, onProblem: (problem: string) => void) {
    const { size = 320, idle_timeout = 60, requests = 1000 } = config.keepalive_pool ?? {};
    this.#config = config;
    this.#tls = tls;
    this.#onProblem = onProblem;
    this.#keepAlive = { size, idleTime: idle_timeout * 1000, requests };
  }

  /** Why the upstream must not be used. */
  get problem(): string | undefined {
    if (this.#config.tls === undefined) return undefined;
    const { identity } = this;
    return typeof identity === 'string' ? identity : undefined;
  }

  /** It follows the object that `client_cert_id` names. */
  get identity(): TlsIdentity | string {
    const ssl = this.#tls.sslOf(this.#config.tls);
    if (this.#identity === undefined || ssl !== this.#ssl) {
      this.#ssl = ssl;
      this.#identity = this.#tls.identityOf(this.#config.tls, this.#config.tls_handshake);
      if (typeof this.#identity === 'string') this.#onProblem(this.#identity);
    }
    return this.#identity;
  }

  for(node: Node, host: string, chosen: Scheme | undefined): Endpoint {
    const scheme = chosen ?? this.#config.scheme ?? 'http';
    if (isSecure(scheme)) return this.#secure(node, host, scheme);
    if (node.plain?.scheme !== scheme) node.plain = this.#build(node, scheme, '', undefined);
    return node.plain;
  }

  #secure(node: Node, host: string, scheme: Scheme): Endpoint {
    const { identity } = this;
    // `pick` gives no node in this case, so only a caller that kept one across a change gets here.
    if (typeof identity === 'string') throw new Error(identity);
    const { server_name, verify = false } = this.#config.tls ?? NO_SETTINGS;
    node.secure ??= new Map();
    const known = node.secure.get(server_name ?? host);
    if (known?.scheme === scheme && known.tls?.secureContext === identity.context) return known;
    // A copy, since text that was cut from a request keeps all of its head alive.
    const asked = server_name ?? structuredClone(host);
    const name = server_name ?? nameIn(asked) ?? node.name;
    const { subject_alt_names: wanted, tls_handshake: handshake } = this.#config;
    const setting = `${identity.digest} ${verify} ${name ?? ''}${wanted || handshake ? JSON.stringify([wanted, handshake]) : ''}`;
    const options = tlsOptions(identity, name, verify);
    if (wanted?.length) options.checkServerIdentity = (_host, certificate) => checkAltNames(wanted, certificate);
    const endpoint = this.#build(node, scheme, setting, handshake ? withHandshake(options, handshake) : options);
    if (node.secure.size >= MOST_SERVER_NAMES) node.secure.clear();
    node.secure.set(asked, endpoint);
    return endpoint;
  }

  #build({ host, port, address }: Node, scheme: Scheme, setting: string, tls: Endpoint['tls']): Endpoint {
    const keepAlive = this.#keepAlive;
    const alpn = scheme === 'https' && this.#config.tls?.alpn === true;
    const key = [scheme, address, ...Object.values(keepAlive), alpn, setting].join(' ');
    return { key, scheme, host, port, keepAlive, tls, alpn };
  }
}
