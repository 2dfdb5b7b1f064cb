import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { LONGEST_TIMER } from '../../base/timers.ts';
import type { Upstream } from '../../model/upstream.ts';
import { nodeTag } from '../../sdk/addresses.ts';
import type { Context } from '../../sdk/context.ts';
import type { Peer } from '../../sdk/handover.ts';
import type { StreamContext } from '../../sdk/stream.ts';
import type { Endpoint, Failure, Scheme } from '../io/transport.ts';
import type { BackendTls } from './backend-tls.ts';
import type { Balancer, NodeFilter } from './balancers/balancer.ts';
import { recordLatency } from './balancers/ewma.ts';
import { compileHashKey } from './balancers/hash-key.ts';
import { HashSubset } from './balancers/hash-subset.ts';
import { createBalancer } from './balancers/priorities.ts';
import { hasNames, NamedNodes, writtenNodes } from './dns/named-nodes.ts';
import type { NameService } from './dns/names.ts';
import { Endpoints } from './endpoints.ts';
import { HealthChecker } from './health/checker.ts';
import type { HealthMonitor } from './health/monitor.ts';
import { describeNode, type NodeStatus, type UpstreamHealth } from './health/report.ts';
import { hasValidPort, Node } from './node.ts';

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
  readonly names: NameService;
  /** Absent while health checks are switched off. */
  readonly monitor: HealthMonitor | undefined;
}

/** What requests need of one configuration and its current addresses. */
interface Compiled {
  readonly config: Upstream;
  readonly nodes: readonly Node[];
  readonly balancer: Balancer;
  readonly hashKey: ((ctx: Context | StreamContext) => number) | undefined;
  readonly endpoints: Endpoints;
  readonly timeouts: Timeouts;
  /** Built for UDP sessions, which look their node up for each datagram. */
  addresses?: ReadonlySet<string>;
  /** Built once a request prefers a node. */
  byTag?: ReadonlyMap<string, Node>;
}

/** One upstream as it serves. It outlives changes to its configuration, and compiles one at its first use. */
export class LiveUpstream {
  config: Upstream = {};
  readonly #id: string;
  readonly #services: UpstreamServices;
  #compiled: Compiled | undefined = undefined;
  #isStale = true;
  #isClosed = false;
  #named: NamedNodes | undefined = undefined;
  #checker: HealthChecker | undefined = undefined;
  /** Requests that came before the first answer for a name. */
  #waiting: Set<() => void> | undefined = undefined;

  constructor(id: string, services: UpstreamServices) {
    this.#id = id;
    this.#services = services;
  }

  update(config: Upstream): void {
    const previous = this.#named;
    this.config = config;
    // The names that stay keep their answers, since they are let go only afterwards.
    this.#named = hasNames(config) ? new NamedNodes(config, this.#services.names, () => this.#onChange()) : undefined;
    previous?.close();
    if (config.checks === undefined) this.#stopChecks(true);
    this.#onChange();
  }

  /** With `isRemoved`, the upstream is gone from the configuration, and not just from this thread. */
  close(isRemoved: boolean): void {
    this.#isClosed = true;
    this.#named?.close();
    this.#stopChecks(isRemoved);
    this.#wake();
  }

  /** A name has not had its first answer, so `pick` may have no node yet. */
  get isResolving(): boolean {
    return !this.#isClosed && this.#named?.isResolving === true;
  }

  /** Settles once there is a node or every name has had an answer, or after `milliseconds`. */
  resolved(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting?.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(milliseconds, LONGEST_TIMER));
      this.#waiting ??= new Set();
      this.#waiting.add(wake);
      if (!this.isResolving) wake();
    });
  }

  /** False if its checks find no healthy node. */
  get isHealthy(): boolean {
    return this.isResolving || this.#checker?.refresh() !== false;
  }

  /** Why `pick` has no node. */
  get problem(): string {
    if (this.isResolving) return "the upstream's name has not been resolved";
    return this.#current.endpoints.problem ?? 'the upstream has no nodes';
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
    const byHealth = this.#checker?.refresh() ? isHealthy : undefined;
    const isUsable = tried === undefined ? byHealth : untried(tried, byHealth);
    const tag = 'request' in ctx ? ctx.proxy?.preferredNode : undefined;
    const preferred = tag === undefined ? undefined : this.#tagged(tag, isUsable);
    const standby = byHealth === undefined && this.#checker !== undefined ? this.#standby(tried) : undefined;
    const node = standby ?? preferred ?? balancer.pick(isUsable, hashKey === undefined ? 0 : hashKey(ctx));
    if (node !== undefined) node.load.active++;
    return node;
  }

  /** A node for one try, in place of the one that was picked. It has the upstream's settings, and the same TLS name. */
  substitute(picked: Node, peer: Peer): Node {
    if (peer.host === picked.host && peer.port === picked.port) return picked;
    const node = new Node({ ...peer, name: picked.name, weight: 1 }, this.config.scheme, new Map());
    picked.load.active--;
    node.load.active++;
    return node;
  }

  /** Whether a node that was picked earlier is still one of its nodes. */
  serves(node: Node): boolean {
    const current = this.#current;
    current.addresses ??= new Set(current.nodes.map(({ address }) => address));
    return current.addresses.has(node.address);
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
    this.#checker?.observe(node, outcome);
    if (this.config.type === 'ewma')
      recordLatency(node.load, milliseconds, typeof outcome === 'object', performance.now());
  }

  /** Its current addresses. */
  nodes(): NodeStatus[] {
    return this.#current.nodes.map((node) => ({
      ...describeNode(node, this.#checker?.stateOf(node) ?? 0),
      weight: node.weight,
      priority: node.priority,
      checked: this.#checker !== undefined,
    }));
  }

  /** Nothing if it has no checks. */
  health(): Omit<UpstreamHealth, 'name'> | undefined {
    const checker = this.#checker;
    if (checker === undefined) return undefined;
    return { type: checker.type, nodes: this.#current.nodes.map((node) => describeNode(node, checker.stateOf(node))) };
  }

  /** Healthy nodes of weight 0 take over once all the others are unhealthy. With no others, the upstream is drained. */
  #standby(tried: readonly Node[] = []): Node | undefined {
    const { nodes } = this.#current;
    const usable = nodes.some(({ weight }) => weight > 0) ? nodes.filter(untried(tried, isHealthy)) : [];
    const priority = usable.reduce((highest, node) => Math.max(highest, node.priority), Number.NEGATIVE_INFINITY);
    const best = usable.filter((node) => node.priority === priority);
    return best[Math.floor(Math.random() * best.length)];
  }

  #tagged(tag: string, isUsable: NodeFilter | undefined): Node | undefined {
    const current = this.#current;
    current.byTag ??= new Map(current.nodes.map((node) => [nodeTag(node.address), node]));
    const node = current.byTag.get(tag);
    return node && node.weight > 0 && isUsable?.(node) !== false ? node : undefined;
  }

  #onChange(): void {
    const { log, monitor } = this.#services;
    this.#isStale = true;
    // Probes do not wait for a request.
    if (this.#checker) this.#checker.update(this.#current);
    else if (this.config.checks && monitor) this.#checker = new HealthChecker(this.#id, this.#current, monitor, log);
    if (this.#waiting?.size && (!this.isResolving || this.#current.nodes.some(({ weight }) => weight > 0)))
      this.#wake();
  }

  #wake(): void {
    for (const wake of this.#waiting ?? []) wake();
  }

  #stopChecks(isRemoved: boolean): void {
    this.#checker?.close(isRemoved);
    this.#checker = undefined;
  }

  get #current(): Compiled {
    return this.#isStale || this.#compiled === undefined ? this.#compile() : this.#compiled;
  }

  #compile(): Compiled {
    const { config } = this;
    const previous = this.#compiled;
    const loads = new Map(previous?.nodes.map(({ address, load }) => [address, load]));
    const places = this.#named?.places() ?? writtenNodes(config);
    const nodes = places.filter(hasValidPort).map((place) => new Node(place, config.scheme, loads));
    if (nodes.length < places.length)
      this.#services.log.error({ upstream: this.#id }, "a node's port is not from 1 to 65535, so it is not used");
    this.#isStale = false;
    const balancer = createBalancer(config.type, nodes, previous?.balancer.turn);
    this.#compiled = {
      config,
      nodes,
      balancer: config.hash_subset_size ? new HashSubset(balancer, config.hash_subset_size) : balancer,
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

const isHealthy: NodeFilter = (node) => node.isHealthy;

/** Apart from `pick`, since a function that holds a closure allocates on every call. */
function untried(tried: readonly Node[], byHealth: NodeFilter | undefined): NodeFilter {
  return (node) => byHealth?.(node) !== false && tried.every(({ address }) => address !== node.address);
}
