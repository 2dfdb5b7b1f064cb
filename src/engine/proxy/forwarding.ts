import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { type Bridge, type Interceptor, type ProxyHooks, schemeBridges } from '../../sdk/bridge.ts';
import type { Proxying, ReplyWatcher, UpstreamHandle } from '../../sdk/context.ts';
import { balancerHooks, type Peer } from '../../sdk/handover.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Expiring } from '../deadlines.ts';
import { isHttp2 } from '../io/by-scheme.ts';
import type { Downstream } from '../io/downstream.ts';
import type { Endpoint, Failure, OutgoingRequest, ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import { tunnel } from '../io/tunnel.ts';
import { REPLAYED_BODY_BYTES } from '../limits.ts';
import { CONNECT_TIME } from '../log-format.ts';
import { BAD_GATEWAY, CLIENT_TIMEOUT, GATEWAY_TIMEOUT, UNAVAILABLE } from '../replies.ts';
import type { Services } from '../services.ts';
import { type LiveUpstream, type Node, type Timeouts, timeoutsOf } from '../upstream/upstream.ts';
import { sendOverBridge } from './bridged.ts';
import { InterceptedReply } from './intercepted.ts';
import { backendHeaders, hostFor, isExtendedConnect, outgoingRequest } from './outgoing.ts';
import type { Producer } from './reply-body.ts';
import { ReplyWatchers } from './reply-watchers.ts';
import type { ClientRequest } from './request.ts';
import { screenTrailers } from './request-headers.ts';
import type { ClientResponse, ResponseOwner } from './response.ts';
import { earlyHintsIn } from './response-headers.ts';
import { isRetriedStatus, mayRepeat, Retries } from './retries.ts';
import { Upload, type UploadState, type UploadWatcher } from './upload.ts';

const DEFAULT_TIMEOUTS = timeoutsOf();
const MOST_LISTED_TRIES = 32;
const NEVER = Number.POSITIVE_INFINITY;

/** What an attempt is waiting for. That says which timeout runs, and whether the client or the backend is late. */
type State = 'idle' | 'backing-off' | 'connecting' | UploadState | 'client-reading' | 'tunnelling';

const BACKEND_TIMEOUTS: Partial<Record<State, string>> = {
  connecting: 'timed out waiting for the connection',
  'backend-reading': 'timed out waiting for the backend',
  'backend-replying': 'timed out waiting for the reply',
};

export interface ForwardingOwner extends ResponseOwner {
  readonly request: ClientRequest;
  readonly response: ClientResponse;
  readonly downstream: Downstream;
  readonly clientMethod: string;
  /** Answers with the error's own reply, or else logs it and answers 500. */
  fail(error: unknown): void;
}

/** Stands between the client and the backend: it says what is sent, and hears the reply in the client's place. */
export interface Intermediary {
  readonly request: Pick<OutgoingRequest, 'method' | 'target' | 'headers' | 'body' | 'length'> | undefined;
  start(): void;
  onHead(status: number, headers: HeaderList): void;
  onData(chunk: Buffer): boolean;
  onEnd(chunk: Buffer | undefined): void;
  onFailure(isTimeout: boolean): void;
}

/** Takes one request to a backend, in as many attempts as it is allowed, and relays the reply. */
export class Forwarding implements Proxying, ProxyHooks, ReplyHandler, Producer, UploadWatcher, Expiring {
  upstream: UpstreamHandle | undefined = undefined;
  host: string | undefined = undefined;
  scheme: Proxying['scheme'] = undefined;
  preferredNode: string | undefined = undefined;
  bridge: Bridge | undefined = undefined;
  interceptors: readonly Interceptor[] | undefined = undefined;
  node: string | undefined = undefined;
  nodeName: string | undefined = undefined;
  tries = 0;
  status: number | undefined = undefined;
  headerTime: number | undefined = undefined;
  responseTime: number | undefined = undefined;
  failure: string | undefined = undefined;
  intermediary: Intermediary | undefined = undefined;
  deadline = 0;
  slot = -1;
  readonly #exchange: ForwardingOwner;
  readonly #services: Services;
  #live: LiveUpstream | undefined = undefined;
  #timeouts: Timeouts = DEFAULT_TIMEOUTS;
  #upgrade: string | undefined = undefined;
  #replySilence = 0;
  #watchers: ReplyWatchers | undefined = undefined;
  #intercepted: InterceptedReply | undefined = undefined;
  #retries: Retries | undefined = undefined;
  #startedAt = 0;
  /** The status of each attempt that was followed by another, with a comma after it. */
  #earlierStatuses = '';
  // The attempt under way.
  #state: State = 'idle';
  #attemptNode: Node | undefined = undefined;
  #attemptStartedAt = 0;
  #attemptDeadline = 0;
  #upstreamRequest: UpstreamRequest | undefined = undefined;
  #upload: Upload | undefined = undefined;

  constructor(exchange: ForwardingOwner, services: Services) {
    this.#exchange = exchange;
    this.#services = services;
  }

  watch(watcher: ReplyWatcher): void {
    this.#watchers ??= new ReplyWatchers(this.#exchange);
    this.#watchers.add(watcher);
  }

  // 1. Pick a node, and send the request.

  start(allowsUpgrade: boolean, mayWaitForDns = true): void {
    const exchange = this.#exchange;
    const { upstreams, affinity } = this.#services;
    const live = this.upstream && upstreams.get(this.upstream.id);
    // An intermediary's upstream has timeouts of its own.
    const route = this.intermediary ? undefined : exchange.route?.value;
    this.preferredNode = affinity.nodeFor(exchange) ?? this.preferredNode;
    this.#live = live;
    this.#timeouts = route?.timeout ? timeoutsOf(route.timeout) : (live?.timeouts ?? DEFAULT_TIMEOUTS);
    // A route that bounds a request's whole time, or turns that off, is not cut short by the default read timeout.
    const isTimedWhole = (route?.request_timeout ?? route?.attempt_timeout) !== undefined;
    const isReadUnset = isTimedWhole && (route?.timeout ?? live?.config.timeout)?.read === undefined;
    this.#replySilence = isReadUnset ? NEVER : this.#timeouts.read;
    this.#upgrade = allowsUpgrade ? exchange.request.upgrade : undefined;
    this.#startedAt = performance.now();
    if ((this.bridge !== undefined || live?.config.scheme === 'kafka') && !this.#prepareBridge()) return;
    const node = live?.pick(exchange, undefined);
    if (live !== undefined && node !== undefined) this.#attempt(live, node, this.#startedAt);
    else if (live?.isResolving && mayWaitForDns) this.#startOnceResolved(live, allowsUpgrade);
    else this.#answerNoNode();
  }

  /** For an intermediary, which may try one upstream after another. */
  restart(upstream: UpstreamHandle, host: string | undefined): void {
    this.abort();
    this.upstream = upstream;
    this.host = host;
    this.scheme = this.bridge = this.status = this.failure = this.#retries = undefined;
    this.start(false);
  }

  /** False if the request has been answered. */
  #prepareBridge(): boolean {
    const { request, response } = this.#exchange;
    this.bridge ??= schemeBridges.get('kafka');
    if (this.bridge === undefined) {
      this.failure = 'the scheme kafka needs the plugin kafka-proxy to be installed';
      response.send(UNAVAILABLE, 'gateway');
      return false;
    }
    this.#timeouts = this.bridge.timeouts ?? this.#timeouts;
    this.#replySilence = this.bridge.timeouts?.read ?? this.#replySilence;
    // It is the bridge that would switch protocols, and not a backend.
    this.#upgrade = request.upgrade;
    return true;
  }

  #startOnceResolved(live: LiveUpstream, allowsUpgrade: boolean): void {
    const exchange = this.#exchange;
    live
      .resolved(this.#timeouts.connect)
      .then(() => exchange.response.hasBegun || this.start(allowsUpgrade, false))
      .catch((error: unknown) => exchange.fail(error));
  }

  #answerNoNode(): void {
    this.failure = this.#live?.problem ?? 'the route has no upstream';
    if (this.intermediary) this.intermediary.onFailure(this.#live?.isResolving === true);
    else this.#exchange.response.send(this.#live?.isResolving ? GATEWAY_TIMEOUT : UNAVAILABLE, 'gateway');
  }

  /** Nothing if a hook failed, in which case the request has been answered. */
  #balance(live: LiveUpstream, picked: Node, hooks: readonly (() => Peer | undefined)[]): Node | undefined {
    this.node = picked.address;
    try {
      const peer = hooks.map((hook) => hook()).findLast((chosen) => chosen !== undefined);
      return peer === undefined ? picked : live.substitute(picked, peer);
    } catch (error) {
      live.report(picked, undefined, 0);
      this.#exchange.fail(error);
      return undefined;
    }
  }

  #attempt(live: LiveUpstream, picked: Node, now: number): void {
    const exchange = this.#exchange;
    // An intermediary's request carries credentials that are meant for its own upstream alone.
    const hooks = this.intermediary ? undefined : balancerHooks.get(exchange);
    const node = hooks === undefined ? picked : this.#balance(live, picked, hooks);
    if (node === undefined) return;
    const { route } = exchange;
    this.tries++;
    this.node = node.address;
    this.nodeName = node.name;
    this.#state = 'connecting';
    this.#attemptNode = node;
    this.#attemptStartedAt = now;
    this.#attemptDeadline = now + (route?.value.attempt_timeout || NEVER) * 1000;
    this.deadline = Math.min(now + this.#timeouts.connect, this.#attemptDeadline);
    this.#services.deadlines.watch(this);

    const host = hostFor(exchange.request, this.host, live, node);
    if (this.bridge !== undefined) {
      this.#upstreamRequest = this.#sendOverBridge(this.bridge, live, node, host);
      return;
    }
    const endpoint = this.#endpointFor(live, node, host);
    const fresh = this.#retries?.needsFreshConnection === true;
    const own = this.intermediary?.request;
    const outgoing = own ? { ...own, host, upgrade: undefined, fresh } : this.#clientsRequest(endpoint, host, fresh);
    const sent = this.#services.transport.send(endpoint, outgoing, this);
    // The upload may have failed inside `send`, and ended the attempt.
    if (this.#attemptNode === undefined) sent.abort();
    else this.#upstreamRequest = sent;
  }

  #clientsRequest(endpoint: Endpoint, host: string, fresh: boolean): OutgoingRequest {
    const exchange = this.#exchange;
    const body = exchange.request.bodyToStream();
    // An HTTP/2 backend may refuse any stream unread, whatever its method.
    const isKept = body !== undefined && (mayRepeat(exchange) || isHttp2(endpoint.scheme) || endpoint.alpn);
    this.#upload = body && new Upload(body, isKept ? REPLAYED_BODY_BYTES : 0, this);
    return outgoingRequest(exchange, host, this.#upgrade, this.#upload, fresh);
  }

  #sendOverBridge(bridge: Bridge, live: LiveUpstream, node: Node, host: string): UpstreamRequest {
    const { scheme, tls } = live.config;
    const endpoint = live.endpointFor(node, node.authority, scheme === 'kafka' && tls ? 'tls' : undefined);
    const headers = backendHeaders(this.#exchange, this.#upgrade);
    headers.set('Host', host);
    return sendOverBridge(bridge, { ctx: this.#exchange, node: endpoint, headers, upgrade: this.#upgrade }, this);
  }

  #endpointFor(live: LiveUpstream, node: Node, host: string): Endpoint {
    const shared = live.endpointFor(node, host, this.scheme);
    // HTTP/2 cannot sign in a connection, but an upgrade goes by HTTP/1.1 whatever the scheme.
    if (isHttp2(shared.scheme) && this.#upgrade === undefined) return shared;
    return this.#services.affinity.endpointFor(this.#exchange, this.#exchange.downstream, node, shared);
  }

  onConnect(): void {
    if (this.#services.accessLog?.needsConnectTime)
      this.#exchange.setVar(CONNECT_TIME, performance.now() - this.#startedAt);
    if (this.#state !== 'connecting') return;
    this.#state = this.#upload === undefined ? 'backend-replying' : 'backend-reading';
    // An idle connection is ready before `send` has returned.
    this.deadline = this.#deadlineFrom(this.#upstreamRequest ? performance.now() : this.#attemptStartedAt);
  }

  onUpload(state: UploadState): void {
    // Once the reply has begun, the upload only shows that the exchange is alive.
    if (this.#state !== 'client-reading') this.#enter(this.isAnswered ? 'backend-replying' : state);
  }

  screenTrailers(trailers: HeaderList): HeaderList | undefined {
    return screenTrailers(trailers, this.#exchange.request.headers);
  }

  onUploadFailed(error: Error): void {
    this.#exchange.fail(error);
  }

  // 2. Relay the reply.

  get isAnswered(): boolean {
    return this.status !== undefined;
  }

  onInterim(status: number, headers: HeaderList): void {
    if (status === 103) this.#exchange.downstream.writeInterim(status, earlyHintsIn(headers));
  }

  onHead(status: number, headers: HeaderList): void {
    const { request, response, clientMethod } = this.#exchange;
    if (this.#live && isRetriedStatus(this.#exchange, this.#live, status) && this.#retryStatus(status)) return;
    this.#acceptHead(status, 'backend-replying');
    if (this.intermediary) {
      this.intermediary.onHead(status, headers);
      return;
    }
    if (status < 300 && isExtendedConnect(request)) {
      this.abort();
      this.failure = `the backend answered ${status}, and did not switch protocols`;
      response.send(BAD_GATEWAY, 'gateway');
      return;
    }
    // A cache that watched this reply would later serve it past the interceptors.
    if (this.interceptors !== undefined) this.#watchers = undefined;
    this.#watchers?.onHead(status, headers, this.scheme ?? this.#live?.config.scheme);
    if (request.method === 'HEAD' && clientMethod !== 'HEAD') headers.delete('content-length');
    this.#reportStatuses(status, headers);
    if (this.interceptors === undefined) {
      response.relay(status, headers, this);
      return;
    }
    this.#intercepted = new InterceptedReply(this.#exchange, this);
    this.#intercepted.start(this.interceptors, status, headers);
  }

  /** Tells a backend's errors from the gateway's and from plugins'. By default ingress-nginx's routes do without. */
  #reportStatuses(last: number, headers: HeaderList): void {
    const wanted = this.#services.options.upstreamStatusHeader;
    if (wanted === 'all' || (last >= 500 && wanted === 'errors' && !this.#exchange.route?.value.owns_hosts))
      headers.set('X-APISIX-Upstream-Status', `${this.#earlierStatuses}${last}`);
  }

  #acceptHead(status: number, state: State): void {
    const now = performance.now();
    this.status = status;
    this.headerTime = now - this.#startedAt;
    this.#state = state;
    this.deadline = this.#deadlineFrom(now);
  }

  onData(chunk: Buffer): boolean {
    const { intermediary } = this;
    if (!intermediary) this.#watchers?.onBody(chunk, false);
    const hasRoom = intermediary
      ? intermediary.onData(chunk)
      : (this.#intercepted ?? this.#exchange.response).write(chunk);
    this.#enter(hasRoom ? 'backend-replying' : 'client-reading');
    return hasRoom;
  }

  resume(): void {
    if (this.#state === 'client-reading') this.#enter('backend-replying');
    this.#upstreamRequest?.resume();
  }

  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#endAttempt(this.status);
    if (this.intermediary) {
      this.intermediary.onEnd(chunk);
      return;
    }
    this.#watchers?.onBody(chunk, true);
    (this.#intercepted ?? this.#exchange.response).end(chunk, trailers);
  }

  onUpgrade(headers: HeaderList, backend: Duplex): void {
    const { request, response } = this.#exchange;
    const onActivity = (): void => this.#enter('tunnelling');
    this.#attemptDeadline = NEVER;
    this.#acceptHead(101, 'tunnelling');
    if (isExtendedConnect(request)) headers.delete('sec-websocket-accept');
    backend.on('error', () => {});
    this.#upstreamRequest = { resume: () => {}, abort: () => backend.destroy() };
    response.upgrade(headers, this, (client) => {
      if (client) tunnel(client, backend, onActivity, () => response.close());
      else response.abort();
    });
  }

  // 3. Time out, fail, and try again.

  /** Each state's timeout measures silence, so entering it again restarts the clock. */
  #enter(state: UploadState | 'client-reading' | 'tunnelling'): void {
    if (this.#attemptNode === undefined) return;
    this.#state = state;
    this.deadline = this.#deadlineFrom(performance.now());
  }

  #deadlineFrom(now: number): number {
    return Math.min(now + this.#allowedSilence, this.#attemptDeadline);
  }

  get #allowedSilence(): number {
    switch (this.#state) {
      case 'backend-replying':
        return this.#replySilence;
      case 'backend-reading':
        return this.#timeouts.send;
      case 'tunnelling':
        return this.#timeouts.read;
      default:
        return Math.max(this.#timeouts.read, this.#services.limits.clientSilence);
    }
  }

  expire(): void {
    const isOverdue = this.deadline === this.#attemptDeadline;
    const silence = BACKEND_TIMEOUTS[this.#state];
    if (this.#state === 'backing-off') {
      this.#attemptAgain();
    } else if (silence === undefined) {
      // The client is the slow one, so this is not held against the node.
      this.abort();
      this.#exchange.response.send(isOverdue ? GATEWAY_TIMEOUT : CLIENT_TIMEOUT, 'gateway');
    } else if (!isOverdue && this.#upstreamRequest?.isWaitingForTurn?.()) {
      // The wait is Portico's own. Look again at the next sweep.
      this.deadline = Math.min(performance.now(), this.#attemptDeadline);
      this.#services.deadlines.watch(this);
    } else {
      const cause = isOverdue ? "the route's timeout for one attempt has passed" : silence;
      this.#upstreamRequest?.abort();
      this.onFailure({ kind: 'timeout', reused: false, cause });
    }
  }

  onFailure(failure: Failure): void {
    if (this.#attemptNode === undefined) return;
    const { log, traffic } = this.#services;
    const { route, response } = this.#exchange;
    const { kind, reused, cause } = failure;
    // Whatever went wrong while connecting, the backend has seen nothing.
    const delay = this.#retryDelay(this.#state === 'connecting' ? 'connect' : kind, reused);
    const retried = delay !== undefined;
    this.failure = cause;
    this.#endAttempt(failure);
    log[retried && reused ? 'debug' : 'warn'](
      { route: route?.id, node: this.node, cause, retried },
      'a backend failed',
    );
    traffic.countFailure(kind);
    const reply = kind === 'timeout' ? GATEWAY_TIMEOUT : BAD_GATEWAY;
    if (retried) {
      this.#retryIn(delay, reply.status);
      return;
    }
    if (this.intermediary) {
      this.intermediary.onFailure(kind === 'timeout');
      return;
    }
    this.#reportStatuses(reply.status, response.headers);
    response.send(reply, 'gateway');
  }

  /** False if the reply must stand. */
  #retryStatus(status: number): boolean {
    const delay = this.#retryDelay('protocol', false);
    if (delay === undefined) return false;
    this.#upstreamRequest?.abort();
    this.#endAttempt(status);
    this.#retryIn(delay, status);
    return true;
  }

  /** Nothing if the attempt under way is the last. */
  #retryDelay(kind: Failure['kind'], reused: boolean): number | undefined {
    if (this.#live === undefined || this.#attemptNode === undefined) return undefined;
    if (this.isAnswered || this.#exchange.request.stream?.isReplayable === false) return undefined;
    this.#retries ??= new Retries(this.#exchange, this.#live);
    return this.#retries.delayAfter(this.#attemptNode, { kind, reused }, performance.now() - this.#startedAt);
  }

  #retryIn(delay: number, afterStatus: number): void {
    if (this.tries <= MOST_LISTED_TRIES) this.#earlierStatuses += `${afterStatus}, `;
    if (delay === 0) {
      this.#attemptAgain();
      return;
    }
    this.#state = 'backing-off';
    this.deadline = performance.now() + delay;
    this.#services.deadlines.watch(this);
  }

  #attemptAgain(): void {
    const node = this.#retries?.nextNode();
    if (this.#live !== undefined && node !== undefined) this.#attempt(this.#live, node, performance.now());
    else this.#answerNoNode();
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
    this.#upload?.discard();
    this.#attemptNode = undefined;
    this.#upstreamRequest = undefined;
  }
}
