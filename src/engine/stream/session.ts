import type { Entity } from '../../model/entity.ts';
import type { Connection, ListenerInfo, UpstreamHandle, VariableValue } from '../../sdk/context.ts';
import { ReplyError } from '../../sdk/reply.ts';
import {
  type Peeked,
  type Preread,
  type StreamContext,
  type StreamControls,
  streamVariable,
} from '../../sdk/stream.ts';
import type { Deadlines, Expiring } from '../deadlines.ts';
import type { Failure } from '../io/transport.ts';
import type { Services } from '../services.ts';
import type { ListenerTable } from '../table/listeners.ts';
import type { StreamChain } from '../table/stream-chain.ts';
import type { CompiledStreamRoute, StreamMatch, StreamRoutes } from '../table/stream-routes.ts';
import { describeListener } from '../table/virtual-host.ts';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';
import type { StreamMetrics } from './metrics.ts';

export interface StreamServices extends Pick<Services, 'upstreams' | 'limits' | 'log' | 'traffic' | 'accessLog'> {
  readonly routes: StreamRoutes;
  readonly listeners: ListenerTable;
  readonly deadlines: Deadlines;
  readonly metrics: StreamMetrics;
  readonly sessions: Set<StreamSession>;
}

export interface SessionStart {
  readonly transport: 'tcp' | 'udp';
  readonly connection: Connection;
  readonly match: StreamMatch | undefined;
  readonly serverName?: string | undefined;
}

const OK = 200;

/** One TCP connection or UDP session from its route to its log line: admit, choose a node, retry, finish. */
export abstract class StreamSession implements StreamContext, StreamControls, Expiring {
  readonly transport: 'tcp' | 'udp';
  readonly connection: Connection;
  readonly serverName: string | undefined;
  readonly listener: ListenerInfo | undefined;
  upstream: UpstreamHandle | undefined = undefined;
  node: string | undefined = undefined;
  tries = 0;
  status = 0;
  failure: string | undefined = undefined;
  bytesReceived = 0;
  bytesSent = 0;
  deadline = 0;
  slot = -1;
  protected readonly services: StreamServices;
  protected readonly isPassthrough: boolean;
  protected readonly compiled: CompiledStreamRoute | undefined;
  readonly #upstreamId: string | undefined;
  /** The route's, and then its target's. */
  readonly #chains: readonly StreamChain[];
  readonly #startedAt = performance.now();
  readonly #tried: Node[] = [];
  readonly #deferred: (() => void)[] = [];
  #try: { live: LiveUpstream; node: Node; startedAt: number; answerTime?: number } | undefined;
  #assignedVars: Map<string, VariableValue> | undefined;
  #firstTryAt = 0;
  #isCleanedUp = false;

  constructor(services: StreamServices, { transport, connection, match, serverName }: SessionStart) {
    const route = match?.route;
    const target = route?.targets?.pick();
    this.services = services;
    this.transport = transport;
    this.connection = connection;
    this.serverName = serverName;
    this.listener = match?.listener && describeListener(match.listener);
    this.isPassthrough = match?.isPassthrough ?? false;
    this.compiled = route;
    this.#upstreamId = target ? target.upstream?.id : route?.upstreamId;
    this.#chains = [route?.chain, target?.plugins].filter((chain) => chain !== undefined);
  }

  /** Begins a try. It leads to `onAnswered`, to `onTryFailed`, or to neither if the session ends first. */
  protected abstract connect(live: LiveUpstream, node: Node): void;
  /** Lets go of both sides, and brings the byte counts up to date. */
  protected abstract disconnect(): void;
  abstract expire(): void;
  abstract peek<Value>(parse: (bytes: Buffer) => Preread<Value>): Promise<Peeked<Value>>;

  get route(): Entity<'stream_routes'> | undefined {
    return this.compiled?.entity;
  }

  get elapsed(): number {
    return performance.now() - this.#startedAt;
  }

  get isOver(): boolean {
    return this.status !== 0;
  }

  /** The route is unchanged, and the node still serves it. */
  get isCurrent(): boolean {
    if (this.compiled === undefined || !this.services.routes.isCurrent(this.compiled)) return false;
    return this.#try === undefined || this.#upstream?.serves(this.#try.node) === true;
  }

  var(name: string): VariableValue {
    return streamVariable(name)?.(this) ?? this.#assignedVars?.get(name);
  }

  setVar(name: string, value: VariableValue): void {
    this.#assignedVars ??= new Map();
    this.#assignedVars.set(name, value);
  }

  defer(cleanUp: () => void): void {
    this.#deferred.push(cleanUp);
    // An async plugin may get here after the client has left.
    if (this.#isCleanedUp) this.#cleanUp();
  }

  start(): void {
    const { metrics, sessions, limits } = this.services;
    sessions.add(this);
    metrics.open.series(this.transport).value++;
    if (this.compiled === undefined) {
      this.end(404, 'no stream route matches');
      return;
    }
    for (const chain of this.#chains) {
      chain.retain();
      this.defer(() => chain.release());
    }
    this.waitAtMost(limits.streamIdleTime);
    const closed = this.#chains.find((chain) => chain.closed !== undefined)?.closed;
    if (closed !== undefined) this.end(503, closed);
    else this.#admit().catch((error: unknown) => this.fail(error));
  }

  end(status: number = OK, failure?: string): void {
    if (this.isOver) return;
    const { metrics, sessions, deadlines, accessLog } = this.services;
    const { transport } = this;
    const route = this.route?.value.name ?? this.route?.id ?? '';
    this.status = status || 500;
    this.failure = failure;
    deadlines.forget(this);
    sessions.delete(this);
    this.disconnect();
    this.#report(this.#try?.answerTime === undefined ? undefined : OK);
    metrics.open.series(transport).value--;
    metrics.ended.series(transport, route, String(this.status)).value++;
    metrics.bytes.series(transport, route, 'in').value += this.bytesReceived;
    metrics.bytes.series(transport, route, 'out').value += this.bytesSent;
    if (this.listener) this.services.traffic.countOnListener(this.listener, this.status);
    accessLog?.recordStream(this);
    void this.#runLog();
  }

  fail(error: unknown): void {
    this.end(this.#statusOf(error), 'the session could not be served');
  }

  protected waitAtMost(milliseconds: number): void {
    this.deadline = performance.now() + milliseconds;
    this.services.deadlines.watch(this);
  }

  /** An upstream's own `timeout` replaces the usual time. */
  protected idleTimeOf(live: LiveUpstream, usual: number): number {
    return live.config.timeout ? Math.max(live.timeouts.read, live.timeouts.send) : usual;
  }

  protected onAnswered(): void {
    if (this.#try) this.#try.answerTime ??= performance.now() - this.#try.startedAt;
  }

  protected onTryFailed(kind: Failure['kind'], cause: string): void {
    if (this.isOver || this.#try === undefined) return;
    const { live, node } = this.#try;
    const { retry_timeout: seconds } = live.config;
    this.#tried.push(node);
    this.#report({ kind, cause, reused: false });
    this.services.traffic.countFailure(kind);
    this.services.log.warn({ route: this.route?.id, node: node.address, cause }, 'a backend failed');
    const isInTime = !seconds || performance.now() - this.#firstTryAt < seconds * 1000;
    if (this.tries > live.retries || !isInTime || !this.#tryNode(live)) this.end(502, cause);
  }

  get #upstream(): LiveUpstream | undefined {
    const id = this.upstream?.id ?? this.#upstreamId;
    return id === undefined ? undefined : this.services.upstreams.get(id);
  }

  async #admit(): Promise<void> {
    for (const { name, phases } of this.#chains.flatMap(({ instances }) => instances)) {
      const refusal = await phases.preread?.(this);
      if (refusal) this.end(refusal.status, `refused by ${name}`);
      if (this.isOver) return;
    }
    const live = this.#upstream;
    if (live?.isResolving && live.nodes().length === 0) await live.resolved(live.timeouts.connect);
    if (this.isOver) return;
    this.#firstTryAt = performance.now();
    if (live === undefined) this.end(503, 'the route has no upstream');
    else if (!this.#tryNode(live)) this.end(503, live.problem);
  }

  #tryNode(live: LiveUpstream): boolean {
    const node = live.pick(this, this.#tried.length > 0 ? this.#tried : undefined);
    if (node === undefined) return false;
    this.#try = { live, node, startedAt: performance.now() };
    this.node = node.address;
    this.tries++;
    try {
      this.connect(live, node);
    } catch (error) {
      this.end(this.#statusOf(error), 'the backend could not be dialled');
    }
    return true;
  }

  #report(outcome: number | Failure | undefined): void {
    if (this.#try === undefined) return;
    const { live, node, startedAt, answerTime = performance.now() - startedAt } = this.#try;
    this.#try = undefined;
    live.report(node, outcome, answerTime);
  }

  async #runLog(): Promise<void> {
    for (const { phases } of this.#chains.flatMap(({ instances }) => instances)) {
      try {
        if (phases.log) await phases.log(this);
      } catch (error) {
        this.#statusOf(error);
      }
    }
    this.#cleanUp();
  }

  #cleanUp(): void {
    this.#isCleanedUp = true;
    for (const cleanUp of this.#deferred.splice(0).reverse()) {
      try {
        cleanUp();
      } catch (error) {
        this.#statusOf(error);
      }
    }
  }

  /** Logs an error that was not thrown on purpose. */
  #statusOf(error: unknown): number {
    if (error instanceof ReplyError) return error.reply.status;
    this.services.log.error({ route: this.route?.id, err: error }, 'a stream session failed');
    return 500;
  }
}
