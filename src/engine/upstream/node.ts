import { isIPv6 } from 'node:net';
import type { Endpoint, Scheme } from '../io/transport.ts';

export const isSecure = (scheme: Scheme | undefined): boolean =>
  scheme === 'https' || scheme === 'grpcs' || scheme === 'tls';

/** A node as it was written, or one address of its name. */
export interface Place {
  readonly host: string;
  /** The name that `host` was resolved from. */
  readonly name?: string | undefined;
  readonly port?: number | undefined;
  readonly weight: number;
  readonly priority?: number | undefined;
}

/** No schema sees a port inside "host:port", and connecting to a bad one throws. */
export const hasValidPort = ({ port = 1 }: Place): boolean => port >= 1 && port <= 65_535;

/** What this thread has seen of an address. It carries over when the configuration changes. */
export class Load {
  /** Tries under way. */
  active = 0;
  /** The moving average of response times in milliseconds, as it stood at `measuredAt`. */
  latency = 0;
  measuredAt: number = Number.NEGATIVE_INFINITY;
}

const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

export class Node {
  readonly host: string;
  readonly name: string | undefined;
  readonly port: number;
  /** `host:port` */
  readonly address: string;
  /** What `pass_host: node` sends. */
  readonly authority: string;
  readonly weight: number;
  readonly priority: number;
  readonly load: Load;
  isHealthy = true;
  /** Endpoints that have been built for it: the one without TLS, and those with TLS by Host. */
  plain: Endpoint | undefined = undefined;
  secure: Map<string, Endpoint> | undefined = undefined;

  /** `loads` has the load of each known address, and gets this one's if it is new. */
  constructor({ host, name, port, weight, priority = 0 }: Place, scheme: Scheme | undefined, loads: Map<string, Load>) {
    const usualPort = isSecure(scheme) ? 443 : 80;
    const literal = bracketed(host);
    const shown = name?.replace(/\.$/, '') ?? literal;
    this.host = host;
    this.name = name && shown;
    this.port = port ?? usualPort;
    this.address = `${literal}:${this.port}`;
    this.authority = this.port === usualPort ? shown : `${shown}:${this.port}`;
    this.weight = weight;
    this.priority = priority;
    this.load = loads.get(this.address) ?? new Load();
    loads.set(this.address, this.load);
  }
}
