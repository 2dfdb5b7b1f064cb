// What the proxies in front of Portico say about the client.
import { AddressSet, type Hop, parseHop } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import { DEFAULT_REAL_IP, type RealIpSettings } from './options.ts';
import { portOf } from './request-target.ts';

/** Of a list, the first is the client's. */
const HTTPS = /^https\s*(?:,|$)/i;

/** Finds the client's address in a header that a proxy wrote. */
export class RealIp {
  readonly #header: string;
  readonly #isRecursive: boolean;
  readonly #proxies: AddressSet;
  /** A connection already knows whether its peer is a trusted proxy. */
  readonly #hasOwnProxies: boolean;

  constructor(trustedProxies: AddressSet, { header, from, isRecursive }: RealIpSettings = DEFAULT_REAL_IP) {
    // No header has an empty name.
    this.#header = header === 'off' ? '' : header.toLowerCase();
    this.#isRecursive = isRecursive;
    this.#hasOwnProxies = from.length > 0;
    this.#proxies = this.#hasOwnProxies ? new AddressSet(from) : trustedProxies;
  }

  clientOf(headers: HeaderList, { trusted, remoteAddress }: Connection): Hop | undefined {
    const isProxy = this.#hasOwnProxies ? headers.has(this.#header) && this.#proxies.has(remoteAddress) : trusted;
    return isProxy ? this.#search(headers) : undefined;
  }

  /**
   * The last hop that is not a proxy, or the first if all are. The search ends at an entry that is no address, since
   * the client may have written all that is before it.
   */
  #search({ wire }: HeaderList): Hop | undefined {
    let client: Hop | undefined;
    for (let at = wire.length - 3; at >= 0; at -= 3) {
      if (wire[at] !== this.#header) continue;
      const line = wire[at + 2] ?? '';
      for (let end = line.length; end > 0; ) {
        const comma = line.lastIndexOf(',', end - 1);
        const entry = line.slice(comma + 1, end).trim();
        end = comma;
        if (entry === '') continue;
        const hop = parseHop(entry);
        if (hop === undefined || !this.#isRecursive || !this.#proxies.has(hop.address)) return hop ?? client;
        client = hop;
      }
    }
    return client;
  }
}

/** Whether the client used HTTPS, once the headers have been screened. */
export function saysHttps(headers: HeaderList): boolean {
  return HTTPS.test(headers.get('x-forwarded-proto') ?? '');
}

/** Plugins see these three as the backend will, and may change them. True if a proxy said how the client connected. */
export function addForwardedHeaders(headers: HeaderList, connection: Connection, authority: string): boolean {
  const { wire } = headers;
  const { trusted, tls, dialledPort } = connection;
  const hasProto = trusted && headers.has('x-forwarded-proto');
  const hasPort = trusted && headers.has('x-forwarded-port');
  // A balancer that ends TLS and speaks PROXY protocol adds no header, so the port is all that tells.
  let isHttps = tls !== undefined || dialledPort === 443;
  if (hasProto) isHttps = saysHttps(headers);
  else wire.push('x-forwarded-proto', 'X-Forwarded-Proto', isHttps ? 'https' : 'http');
  const host = trusted ? headers.get('x-forwarded-host')?.split(',', 1)[0]?.trim() : undefined;
  if (host === undefined && authority !== '') wire.push('x-forwarded-host', 'X-Forwarded-Host', authority);
  // The port that the client dialled. Behind a Service, it is not the one that Portico listens on.
  if (!hasPort)
    wire.push('x-forwarded-port', 'X-Forwarded-Port', portOf(host ?? authority) ?? (isHttps ? '443' : '80'));
  return hasProto || hasPort || host !== undefined;
}
