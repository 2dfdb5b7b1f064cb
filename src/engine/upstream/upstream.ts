import { isIPv6 } from 'node:net';
import { listNodes, type Upstream, type UpstreamNode } from '../../model/upstream.ts';
import type { Context } from '../../sdk/context.ts';
import type { Endpoint, Failure, Scheme } from '../transport/transport.ts';
import { WeightedRoundRobin } from './round-robin.ts';

/** In milliseconds. */
export interface Timeouts {
  readonly connect: number;
  readonly send: number;
  readonly read: number;
}

export function timeoutsOf({ connect = 60, send = 60, read = 60 }: Upstream['timeout'] = {}): Timeouts {
  return { connect: connect * 1000, send: send * 1000, read: read * 1000 };
}

export interface Node {
  /** `host:port` */
  readonly address: string;
  /** What `pass_host: node` sends. */
  readonly authority: string;
  readonly weight: number;
  readonly endpoint: Endpoint;
}

const isSecure = (scheme: Scheme): boolean => scheme === 'https' || scheme === 'grpcs' || scheme === 'tls';

/** One upstream as it serves. It outlives changes to its configuration. */
export class LiveUpstream {
  config: Upstream = {};
  timeouts: Timeouts = timeoutsOf();
  /** How many more nodes a request may try after the first. */
  retries = 0;
  #balancer = new WeightedRoundRobin<Node>([]);

  update(config: Upstream): void {
    const nodes = listNodes(config.nodes).map((node) => compileNode(node, config));
    this.config = config;
    this.timeouts = timeoutsOf(config.timeout);
    this.retries = config.retries ?? Math.max(nodes.length - 1, 0);
    this.#balancer = new WeightedRoundRobin(nodes, this.#balancer.turn);
  }

  /** `tried` has the nodes that already failed this request. */
  pick(_ctx: Context, tried: readonly Node[] | undefined): Node | undefined {
    return this.#balancer.pick(tried && ((node) => tried.every(({ address }) => address !== node.address)));
  }

  /** Where to connect for a request with this Host, and with the scheme that a plugin chose, if any. */
  endpointFor({ endpoint }: Node, host: string, chosen: Scheme | undefined): Endpoint {
    const scheme = chosen ?? endpoint.scheme;
    if (!isSecure(scheme))
      return scheme === endpoint.scheme ? endpoint : { ...endpoint, scheme, key: `${endpoint.key} ${scheme}` };
    const name = host.replace(/:\d*$/, '').toLowerCase();
    const servername = /^[\d.]+$|^\[/.test(name) ? undefined : name;
    return {
      ...endpoint,
      scheme,
      key: `${endpoint.key} ${scheme} ${servername}`,
      tls: { servername, rejectUnauthorized: false },
    };
  }

  /** Each pick is followed by one report: of the reply's status, of a failure, or of neither if the client left. */
  report(_node: Node, _outcome: number | Failure | undefined, _milliseconds: number): void {}
}

function compileNode(
  { host, port: given, weight }: UpstreamNode,
  { scheme = 'http', keepalive_pool: pool }: Upstream,
): Node {
  const usualPort = isSecure(scheme) ? 443 : 80;
  const port = given ?? usualPort;
  const name = isIPv6(host) ? `[${host}]` : host;
  const address = `${name}:${port}`;
  const keepAlive = {
    size: pool?.size ?? 320,
    idleTime: (pool?.idle_timeout ?? 60) * 1000,
    requests: pool?.requests ?? 1000,
  };
  const key = [scheme, address, ...Object.values(keepAlive)].join(' ');
  return {
    address,
    authority: port === usualPort ? name : address,
    weight,
    endpoint: { key, scheme, host, port, keepAlive, tls: undefined },
  };
}
