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
import type { Producer } from './reply-body.ts';
import { ReplyWatchers } from './reply-watchers.ts';
import type { ClientRequest } from './request.ts';
import { headersForBackend } from './request-headers.ts';
import type { ClientResponse, ResponseOwner } from './response.ts';
import { isIdempotent, Retries } from './retries.ts';
import type { UploadState, UploadWatcher } from './streamed-body.ts';

const DEFAULT_TIMEOUTS = timeoutsOf();

/** What an attempt is waiting for. That says which timeout runs, and whether the client or the backend is late. */
type State = 'idle' | 'connecting' | UploadState | 'client-reading' | 'tunnelling';

const BACKEND_TIMEOUTS: Partial<Record<State, string>> = {
  connecting: 'timed out waiting for the connection',
  'backend-reading': 'timed out waiting for the backend',
  'backend-replying': 'timed out waiting for the reply',
};

export interface ForwardingOwner extends ResponseOwner {
  readonly request: ClientRequest;
  readonly response: ClientResponse;
  readonly clientMethod: string;
  /** Answers with the error's own reply, or else logs it and answers 500. */
  fail(error: unknown): void;
}

/** Takes one request to a backend, in as many attempts as it is allowed, and relays the reply. */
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
  readonly #exchange: ForwardingOwner;
  readonly #services: Services;
  #live: LiveUpstream | undefined = undefined;
  #timeouts: Timeouts = DEFAULT_TIMEOUTS;
  #upgrade: string | undefined = undefined;
  #watchers: ReplyWatchers | undefined = undefined;
  #retries: Retries | undefined = undefined;
  #startedAt = 0;
  // The attempt under way.
  #state: State = 'idle';
  #attemptNode: Node | undefined = undefined;
  #attemptStartedAt = 0;
  #upstreamRequest: UpstreamRequest | undefined = undefined;
  #upload: Readable | undefined = undefined;

  constructor(exchange: ForwardingOwner, services: Services) {
    this.#exchange = exchange;
    this.#services = services;
  }

  watch(watcher: ReplyWatcher): void {
    this.#watchers ??= new ReplyWatchers(this.#exchange);
    this.#watchers.add(watcher);
  }

  // 1. Pick a node, and send the request.

  start(upgrade: string | undefined, mayWaitForDns = true): void {
    const exchange = this.#exchange;
    const live = this.upstream && this.#services.upstreams.get(this.upstream.id);
    const ofRoute = exchange.route?.value.timeout;
    const node = live?.pick(exchange, undefined);
    this.#live = live;
    this.#timeouts = ofRoute ? timeoutsOf(ofRoute) : (live?.timeouts ?? DEFAULT_TIMEOUTS);
    this.#upgrade = upgrade;
    this.#startedAt = performance.now();
    if (live !== undefined && node !== undefined) this.#attempt(live, node, this.#startedAt);
    else if (live?.isResolving && mayWaitForDns) this.#startOnceResolved(live);
    else this.#answerNoNode();
  }

  #startOnceResolved(live: LiveUpstream): void {
    const exchange = this.#exchange;
    live
      .resolved(this.#timeouts.connect)
      .then(() => exchange.response.isOver || this.start(this.#upgrade, false))
      .catch((error: unknown) => exchange.fail(error));
  }

  #answerNoNode(): void {
    this.failure = this.#live?.problem ?? 'the route has no upstream';
    this.#exchange.response.send(this.#live?.isResolving ? GATEWAY_TIMEOUT : UNAVAILABLE, 'gateway');
  }

  #attempt(live: LiveUpstream, node: Node, now: number): void {
    const { request, connection } = this.#exchange;
    const { method } = request;
    const host = this.#hostFor(live, node);
    const endpoint = live.endpointFor(node, host, this.scheme);
    this.tries++;
    this.node = node.address;
    this.#state = 'connecting';
    this.#attemptNode = node;
    this.#attemptStartedAt = now;
    this.#upload = request
      .upload()
      ?.open(isIdempotent(method) || isHttp2(endpoint.scheme) ? REPLAYED_BODY_BYTES : 0, this);
    this.deadline = now + this.#timeouts.connect;
    this.#services.deadlines.watch(this);
    const outgoing = {
      method,
      target: request.outgoingTarget,
      host,
      headers: headersForBackend(request, request.addressClaims, connection),
      body: this.#upload ? sourceOf(this.#upload) : request.body,
      length: request.length,
      upgrade: this.#upgrade,
      fresh: this.#retries?.needsFreshConnection === true,
    };
    this.#upstreamRequest = this.#services.transport.send(endpoint, outgoing, this);
  }

  #hostFor({ config }: LiveUpstream, node: Node): string {
    if (this.host !== undefined) return encodeUnsafe(this.host);
    if (config.pass_host === 'node') return node.authority;
    if (config.pass_host === 'rewrite' && config.upstream_host !== undefined) return config.upstream_host;
    return encodeUnsafe(this.#exchange.request.headers.get('host') ?? node.authority);
  }

  onConnect(): void {
    if (this.#state === 'connecting') this.#enter(this.#upload === undefined ? 'backend-replying' : 'backend-reading');
  }

  onUpload(state: UploadState): void {
    // Once the reply has begun, the upload only shows that the exchange is alive.
    if (this.#state !== 'client-reading') this.#enter(this.isAnswered ? 'backend-replying' : state);
  }

  onUploadFailed(error: Error): void {
    this.#exchange.fail(error);
  }

  // 2. Relay the reply.

  get isAnswered(): boolean {
    return this.status !== undefined;
  }

  onInterim(): void {}

  onHead(status: number, headers: HeaderList): void {
    if (this.#live?.config.retry_statuses?.includes(status) && this.#retryStatus(status)) return;
    const { request, response, clientMethod } = this.#exchange;
    this.#acceptHead(status, 'backend-replying');
    this.#watchers?.onHead(status, headers, this.scheme ?? this.#live?.config.scheme);
    if (request.method === 'HEAD' && clientMethod !== 'HEAD') headers.delete('content-length');
    response.relay(status, headers, this);
  }

  #acceptHead(status: number, state: State): void {
    const now = performance.now();
    this.status = status;
    this.headerTime = now - this.#startedAt;
    this.#state = state;
    this.deadline = now + this.#timeouts.read;
  }

  onData(chunk: Buffer): boolean {
    this.#watchers?.onBody(chunk, false);
    const hasRoom = this.#exchange.response.write(chunk);
    this.#enter(hasRoom ? 'backend-replying' : 'client-reading');
    return hasRoom;
  }

  resume(): void {
    if (this.#state === 'client-reading') this.#enter('backend-replying');
    this.#upstreamRequest?.resume();
  }

  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#endAttempt(this.status);
    this.#watchers?.onBody(chunk, true);
    this.#exchange.response.end(chunk, trailers);
  }

  onUpgrade(headers: HeaderList, backend: Duplex): void {
    const { response } = this.#exchange;
    const onActivity = (): void => this.#enter('tunnelling');
    this.#acceptHead(101, 'tunnelling');
    backend.on('error', () => {});
    this.#upstreamRequest = { resume: () => {}, abort: () => backend.destroy() };
    response.upgrade(headers, this, (client) => {
      if (client) tunnel(client, backend, onActivity, () => response.close());
      else response.abort();
    });
  }

  // 3. Time out, fail, and try again.

  /** Each state's timeout measures silence, so entering it again restarts the clock. */
  #enter(state: Exclude<State, 'idle' | 'connecting'>): void {
    if (this.#state === 'idle') return;
    const { send, read } = this.#timeouts;
    let allowed = state === 'backend-reading' ? send : read;
    if (state === 'client-sending' || state === 'client-reading')
      allowed = Math.max(read, this.#services.limits.clientSilence);
    this.#state = state;
    this.deadline = performance.now() + allowed;
  }

  expire(): void {
    const cause = BACKEND_TIMEOUTS[this.#state];
    if (cause === undefined) {
      this.abort();
      this.#exchange.response.send(CLIENT_TIMEOUT, 'gateway');
    } else {
      this.#upstreamRequest?.abort();
      this.onFailure({ kind: 'timeout', reused: false, cause });
    }
  }

  onFailure(failure: Failure): void {
    const live = this.#live;
    const node = this.#attemptNode;
    if (live === undefined || node === undefined) return;
    const { log, traffic } = this.#services;
    const { route, response } = this.#exchange;
    const { kind, reused, cause } = failure;
    const wasUnsent = this.#state === 'connecting';
    this.failure = cause;
    this.#endAttempt(failure);
    const next = this.#nextNode(live, node, wasUnsent ? { ...failure, kind: 'connect' } : failure);
    const fields = { route: route?.id, node: node.address, cause, retried: next !== undefined };
    log[next && reused ? 'debug' : 'warn'](fields, 'a backend failed');
    traffic.countFailure(kind);
    if (next) this.#attempt(live, next, performance.now());
    else response.send(kind === 'timeout' ? GATEWAY_TIMEOUT : BAD_GATEWAY, 'gateway');
  }

  /** False if the reply must stand. */
  #retryStatus(status: number): boolean {
    const live = this.#live;
    const failure: Failure = { kind: 'protocol', reused: false, cause: `answered ${status}` };
    const next = live && this.#attemptNode && this.#nextNode(live, this.#attemptNode, failure);
    if (!next) return false;
    this.#upstreamRequest?.abort();
    this.#endAttempt(status);
    this.#attempt(live, next, performance.now());
    return true;
  }

  #nextNode(live: LiveUpstream, node: Node, failure: Failure): Node | undefined {
    if (this.isAnswered || this.#exchange.request.stream?.isReplayable === false) return undefined;
    this.#retries ??= new Retries(this.#exchange, live);
    return this.#retries.nextNode(node, failure, performance.now() - this.#startedAt);
  }

  abort(): void {
    this.#upstreamRequest?.abort();
    if (this.#state !== 'idle') this.#endAttempt(this.status);
  }

  #endAttempt(outcome: number | Failure | undefined): void {
    const now = performance.now();
    this.#state = 'idle';
    this.responseTime = now - this.#startedAt;
    this.#services.deadlines.forget(this);
    if (this.#attemptNode) this.#live?.report(this.#attemptNode, outcome, now - this.#attemptStartedAt);
    this.#upload?.destroy();
    this.#attemptNode = undefined;
    this.#upstreamRequest = undefined;
  }
}
