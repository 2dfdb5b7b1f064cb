import { performance } from 'node:perf_hooks';
import type { Duplex, Readable } from 'node:stream';
import { encodeUnsafe } from '../../sdk/bytes.ts';
import type { Proxying, ReplyWatcher, UpstreamHandle } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Expiring } from '../deadlines.ts';
import { sourceOf } from '../io/body.ts';
import { isHttp2 } from '../io/by-scheme.ts';
import type { Failure, ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import { tunnel } from '../io/tunnel.ts';
import { REPLAYED_BODY_BYTES } from '../limits.ts';
import { BAD_GATEWAY, CLIENT_TIMEOUT, GATEWAY_TIMEOUT, UNAVAILABLE } from '../replies.ts';
import type { Services } from '../services.ts';
import { type LiveUpstream, type Node, type Timeouts, timeoutsOf } from '../upstream/upstream.ts';
import { ReplyWatchers } from './reply-watchers.ts';
import type { ClientRequest } from './request.ts';
import { headersForBackend } from './request-headers.ts';
import type { ClientResponse, Producer, ResponseOwner } from './response.ts';
import type { UploadWatcher } from './streamed-body.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
const DEFAULT_TIMEOUTS = timeoutsOf();

export interface Forwarded extends ResponseOwner {
  readonly request: ClientRequest;
  readonly response: ClientResponse;
  readonly clientMethod: string;
}

/** Sends one request to a backend: the one retry loop, and the timeouts. */
export class Forwarding implements Proxying, ReplyHandler, Producer, UploadWatcher, Expiring {
  upstream: UpstreamHandle | undefined = undefined;
  host: string | undefined = undefined;
  scheme: Proxying['scheme'] = undefined;
  preferredNode: string | undefined = undefined;
  node: string | undefined = undefined;
  tries = 0;
  status: number | undefined = undefined;
  headerTime: number | undefined = undefined;
  responseTime: number | undefined = undefined;
  failure: string | undefined = undefined;
  deadline = 0;
  slot = -1;
  readonly #exchange: Forwarded;
  readonly #gateway: Services;
  #live: LiveUpstream | undefined = undefined;
  #timeouts: Timeouts = DEFAULT_TIMEOUTS;
  #upgrade: string | undefined = undefined;
  #waitingFor: 'connection' | 'client' | 'backend' | 'reply' | 'reader' = 'connection';
  /** The node of the try that is under way. */
  #current: Node | undefined = undefined;
  #tried: Node[] | undefined = undefined;
  #call: UpstreamRequest | undefined = undefined;
  #upload: Readable | undefined = undefined;
  #watchers: ReplyWatchers | undefined = undefined;
  #isFresh = false;
  #startedAt = 0;
  #tryStartedAt = 0;

  constructor(exchange: Forwarded, gateway: Services) {
    this.#exchange = exchange;
    this.#gateway = gateway;
  }

  start(upgrade: string | undefined, mayWait = true): void {
    const exchange = this.#exchange;
    const live = this.upstream && this.#gateway.upstreams.get(this.upstream.id);
    const node = live?.pick(exchange, undefined);
    if (live === undefined || node === undefined) {
      this.#startWithoutNode(live, upgrade, mayWait);
      return;
    }
    const ofRoute = exchange.route?.value.timeout;
    this.#live = live;
    this.#timeouts = ofRoute ? timeoutsOf(ofRoute) : live.timeouts;
    this.#upgrade = upgrade;
    this.#startedAt = performance.now();
    this.#try(live, node, this.#startedAt);
  }

  watch(watcher: ReplyWatcher): void {
    this.#watchers ??= new ReplyWatchers(this.#exchange);
    this.#watchers.add(watcher);
  }

  get isAnswered(): boolean {
    return this.status !== undefined;
  }

  onConnect(): void {
    if (this.#upload === undefined) this.#waitFor('reply');
    // The transport may already have asked for the body, and then the silence is the client's.
    else if (this.#waitingFor === 'connection') this.#waitFor('backend');
  }

  onUpload(waitingFor: 'client' | 'backend' | 'reply'): void {
    if (this.#waitingFor !== 'reader') this.#waitFor(this.status === undefined ? waitingFor : 'reply');
  }

  onUploadFailed(error: Error): void {
    this.abort();
    this.#exchange.response.send(this.#exchange.replyForError(undefined, error), 'gateway');
  }

  onInterim(): void {}

  onHead(status: number, headers: HeaderList): void {
    if (this.#live?.config.retry_statuses?.includes(status) && this.#retryAfter(this.#live, status)) return;
    const { request, response, clientMethod } = this.#exchange;
    this.#noteHead(status);
    this.#watchers?.onHead(status, headers, this.scheme ?? this.#live?.config.scheme);
    if (request.method === 'HEAD' && clientMethod !== 'HEAD') headers.delete('content-length');
    response.relay(status, headers, this);
  }

  onData(chunk: Buffer): boolean {
    this.#waitFor('reply');
    this.#watchers?.onBody(chunk, false);
    if (this.#exchange.response.write(chunk)) return true;
    this.#waitFor('reader');
    return false;
  }

  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#endTry(this.status);
    this.#watchers?.onBody(chunk, true);
    this.#exchange.response.end(chunk, trailers);
  }

  onUpgrade(headers: HeaderList, backend: Duplex): void {
    this.#noteHead(101);
    backend.on('error', () => {});
    this.#call = { resume: () => {}, abort: () => backend.destroy() };
    const { response } = this.#exchange;
    response.upgrade(headers, this, (client) => {
      if (client)
        tunnel(
          client,
          backend,
          () => this.#waitFor('reply'),
          () => response.close(),
        );
      else response.abort();
    });
  }

  onFailure(failure: Failure): void {
    const live = this.#live;
    const failed = this.#current;
    if (live === undefined || failed === undefined) return;
    this.failure = failure.cause;
    this.#endTry(failure);
    const next = this.#mayRetry(live, failure) ? this.#nextNode(live, failed, failure) : undefined;
    const fields = {
      route: this.#exchange.route?.id,
      node: failed.address,
      cause: failure.cause,
      retried: next !== undefined,
    };
    this.#gateway.log[next && failure.reused ? 'debug' : 'warn'](fields, 'a backend failed');
    this.#gateway.traffic.countFailure(failure.kind);
    if (next) this.#try(live, next, performance.now());
    else this.#exchange.response.send(failure.kind === 'timeout' ? GATEWAY_TIMEOUT : BAD_GATEWAY, 'gateway');
  }

  resume(): void {
    if (this.#waitingFor === 'reader') this.#waitFor('reply');
    this.#call?.resume();
  }

  abort(): void {
    this.#call?.abort();
    if (this.#current !== undefined) this.#endTry(this.status);
  }

  expire(): void {
    const waitingFor = this.#waitingFor;
    if (waitingFor === 'client' || waitingFor === 'reader' || this.status === 101) {
      this.abort();
      this.#exchange.response.send(CLIENT_TIMEOUT, 'gateway');
    } else {
      this.#call?.abort();
      this.onFailure({ kind: 'timeout', reused: false, cause: `timed out waiting for the ${waitingFor}` });
    }
  }

  #startWithoutNode(live: LiveUpstream | undefined, upgrade: string | undefined, mayWait: boolean): void {
    const { response, route } = this.#exchange;
    if (live?.isResolving && mayWait) {
      const { connect } = route?.value.timeout ? timeoutsOf(route.value.timeout) : live.timeouts;
      live
        .resolved(connect)
        .then(() => response.isOver || this.start(upgrade, false))
        .catch((error: unknown) => response.send(this.#exchange.replyForError(undefined, error), 'gateway'));
      return;
    }
    this.failure = live?.problem ?? 'the route has no upstream';
    response.send(live?.isResolving ? GATEWAY_TIMEOUT : UNAVAILABLE, 'gateway');
  }

  #try(live: LiveUpstream, node: Node, now: number): void {
    const { request } = this.#exchange;
    const { method } = request;
    const host = this.#hostFor(live, node);
    const endpoint = live.endpointFor(node, host, this.scheme);
    this.tries++;
    this.node = node.address;
    this.#current = node;
    this.#tryStartedAt = now;
    this.#upload = request
      .upload()
      ?.open(IDEMPOTENT.has(method) || isHttp2(endpoint.scheme) ? REPLAYED_BODY_BYTES : 0, this);
    this.#waitingFor = 'connection';
    this.deadline = now + this.#timeouts.connect;
    this.#gateway.deadlines.watch(this);
    const outgoing = {
      method,
      target: request.outgoingTarget,
      host,
      headers: headersForBackend(request, request.addressClaims, this.#exchange.connection),
      body: this.#upload ? sourceOf(this.#upload) : request.body,
      length: request.length,
      upgrade: this.#upgrade,
      fresh: this.#isFresh,
    };
    this.#call = this.#gateway.transport.send(endpoint, outgoing, this);
  }

  /** False if the reply must stand. */
  #retryAfter(live: LiveUpstream, status: number): boolean {
    const failure: Failure = { kind: 'protocol', reused: false, cause: `answered ${status}` };
    const next = this.#current && this.#mayRetry(live, failure) && this.#nextNode(live, this.#current, failure);
    if (!next) return false;
    this.#call?.abort();
    this.#endTry(status);
    this.#try(live, next, performance.now());
    return true;
  }

  #hostFor({ config }: LiveUpstream, node: Node): string {
    if (this.host !== undefined) return encodeUnsafe(this.host);
    if (config.pass_host === 'node') return node.authority;
    if (config.pass_host === 'rewrite' && config.upstream_host !== undefined) return config.upstream_host;
    return encodeUnsafe(this.#exchange.request.headers.get('host') ?? node.authority);
  }

  #noteHead(status: number): void {
    const now = performance.now();
    this.status = status;
    this.headerTime = now - this.#startedAt;
    this.#waitingFor = 'reply';
    this.deadline = now + this.#timeouts.read;
  }

  #endTry(outcome: number | Failure | undefined): void {
    const now = performance.now();
    this.responseTime = now - this.#startedAt;
    this.#gateway.deadlines.forget(this);
    if (this.#current) this.#live?.report(this.#current, outcome, now - this.#tryStartedAt);
    this.#upload?.destroy();
    this.#current = undefined;
    this.#call = undefined;
  }

  #mayRetry({ config }: LiveUpstream, { kind }: Failure): boolean {
    const { request } = this.#exchange;
    if (this.status !== undefined || request.stream?.isReplayable === false) return false;
    if (config.retry_timeout && performance.now() - this.#startedAt >= config.retry_timeout * 1000) return false;
    const wasNeverSent = kind === 'connect' || this.#waitingFor === 'connection';
    return wasNeverSent || IDEMPOTENT.has(request.method);
  }

  #nextNode(live: LiveUpstream, failed: Node, { reused, kind }: Failure): Node | undefined {
    this.#tried ??= [];
    // A backend that closed an idle connection, or refused a stream, has not failed.
    // So this try is not held against it or the budget.
    const wasStale = reused && (kind === 'reset' || kind === 'connect') && !this.#isFresh;
    this.#isFresh ||= wasStale;
    if (wasStale)
      return (
        (live.retries > 0 ? live.pick(this.#exchange, [...this.#tried, failed]) : undefined) ??
        live.pick(this.#exchange, this.#tried)
      );
    this.#tried.push(failed);
    if (this.#tried.length > live.retries) return undefined;
    return live.pick(this.#exchange, this.#tried) ?? live.pick(this.#exchange, undefined);
  }

  /** Every timeout measures silence, so each sign of life starts one afresh. */
  #waitFor(what: 'client' | 'backend' | 'reply' | 'reader'): void {
    const { send, read } = this.#timeouts;
    const { clientSilence } = this.#gateway.limits;
    const allowed = what === 'reply' ? read : what === 'backend' ? send : Math.max(read, clientSilence);
    this.#waitingFor = what;
    this.deadline = performance.now() + allowed;
  }
}
