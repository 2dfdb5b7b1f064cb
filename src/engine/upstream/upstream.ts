import { messageOf } from '../../model/json.ts';
import type { Logger } from '../../model/logger.ts';
import { listNodes, type Upstream } from '../../model/upstream.ts';
import type { Context } from '../../sdk/context.ts';
import type { StreamContext } from '../../sdk/stream.ts';
import type { Endpoint, Failure, Scheme } from '../transport/transport.ts';
import type { BackendTls } from './backend-tls.ts';
import type { Balancer } from './balancers/balancer.ts';
import { recordLatency } from './balancers/ewma.ts';
import { compileHashKey } from './balancers/hash-key.ts';
import { createBalancer } from './balancers/priorities.ts';
import { Endpoints } from './endpoints.ts';
import { Node } from './node.ts';

export type { Node };

/** In milliseconds. */
export interface Timeouts {
  readonly connect: number;
  readonly send: number;
  readonly read: number;
}

export function timeoutsOf({ connect = 60, send = 60, read = 60 }: Upstream['timeout'] = {}): Timeouts {
  return { connect: connect * 1000, send: send * 1000, read: read * 1000 };
}

export interface UpstreamServices {
  readonly log: Logger;
  readonly tls: BackendTls;
}

/** What requests need of one configuration and its current addresses. */
interface Compiled {
  readonly nodes: readonly Node[];
  readonly balancer: Balancer;
  readonly hashKey: ((ctx: Context | StreamContext) => number) | undefined;
  readonly endpoints: Endpoints;
  readonly timeouts: Timeouts;
}

/** One upstream as it serves. It outlives changes to its configuration, and compiles one at its first use. */
export class LiveUpstream {
  config: Upstream = {};
  readonly #id: string;
  readonly #services: UpstreamServices;
  #compiled: Compiled | undefined = undefined;
  #isStale = true;

  constructor(id: string, services: UpstreamServices) {
    this.#id = id;
    this.#services = services;
  }

  update(config: Upstream): void {
    this.config = config;
    this.#isStale = true;
  }

  get timeouts(): Timeouts {
    return this.#current.timeouts;
  }

  /** How many more nodes a request may try after the first. */
  get retries(): number {
    return this.config.retries ?? Math.max(this.#current.nodes.length - 1, 0);
  }

  /** `tried` has the nodes that already failed this request. */
  pick(ctx: Context | StreamContext, tried: readonly Node[] | undefined): Node | undefined {
    const { balancer, hashKey, endpoints } = this.#current;
    if (endpoints.problem !== undefined) return undefined;
    const node = balancer.pick(tried && untried(tried), hashKey === undefined ? 0 : hashKey(ctx));
    if (node !== undefined) node.load.active++;
    return node;
  }

  /** Whether a node that was picked earlier is still one of its nodes. */
  serves(node: Node): boolean {
    return this.#current.nodes.some(({ address }) => address === node.address);
  }

  /** Where to connect for a request with this Host, and with the scheme that a plugin chose, if any. */
  endpointFor(node: Node, host: string, chosen: Scheme | undefined): Endpoint {
    return this.#current.endpoints.for(node, host, chosen);
  }

  /** Each pick is followed by one report: of the reply's status, of a failure, or of neither if the client left. */
  report(node: Node, outcome: number | Failure | undefined, milliseconds: number): void {
    node.load.active--;
    // A backend may close a connection that it takes for idle.
    if (outcome === undefined || (typeof outcome === 'object' && outcome.reused && outcome.kind !== 'protocol')) return;
    if (this.config.type === 'ewma')
      recordLatency(node.load, milliseconds, typeof outcome === 'object', performance.now());
  }

  get #current(): Compiled {
    return this.#isStale || this.#compiled === undefined ? this.#compile() : this.#compiled;
  }

  #compile(): Compiled {
    const { config } = this;
    const previous = this.#compiled;
    const loads = new Map(previous?.nodes.map(({ address, load }) => [address, load]));
    const written = listNodes(config.nodes);
    const places = written.length === 1 ? written.map((node) => ({ ...node, weight: node.weight || 1 })) : written;
    const nodes = places.map((place) => new Node(place, config.scheme, loads));
    this.#isStale = false;
    this.#compiled = {
      nodes,
      balancer: createBalancer(config.type, nodes, previous?.balancer.turn),
      hashKey: config.type === 'chash' ? this.#compileHashKey() : undefined,
      endpoints: new Endpoints(config, this.#services.tls, (cause) =>
        this.#services.log.error({ upstream: this.#id, cause }, 'an upstream cannot be used, so its requests get 503'),
      ),
      timeouts: timeoutsOf(config.timeout),
    };
    return this.#compiled;
  }

  #compileHashKey(): (ctx: Context | StreamContext) => number {
    try {
      return compileHashKey(this.config);
    } catch (error) {
      const fields = { upstream: this.#id, field: 'key', cause: messageOf(error) };
      this.#services.log.error(fields, "a hash key cannot be read, so the client's address is hashed");
      return compileHashKey({ key: 'remote_addr' });
    }
  }
}

function untried(tried: readonly Node[]): (node: Node) => boolean {
  return (node) => tried.every(({ address }) => address !== node.address);
}
