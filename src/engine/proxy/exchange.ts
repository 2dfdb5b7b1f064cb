import { performance } from 'node:perf_hooks';
import { within } from '../../base/timers.ts';
import type { Entity } from '../../model/entity.ts';
import type {
  Connection,
  Context,
  CredentialNames,
  Identity,
  ListenerInfo,
  Subrequest,
  SubrequestReply,
  VariableValue,
} from '../../sdk/context.ts';
import { heldReplies, MOST_REROUTES, REROUTE, UNLOGGED } from '../../sdk/handover.ts';
import { type Reply, ReplyError } from '../../sdk/reply.ts';
import { variable } from '../../sdk/variables/variable.ts';
import { Charge } from '../body-budget.ts';
import { expiringAt } from '../deadlines.ts';
import type { Downstream, DownstreamEvents, IncomingRequest } from '../io/downstream.ts';
import { type Chain, EMPTY_CHAIN } from '../plugins/chain.ts';
import { NO_PLUGINS } from '../plugins/instance.ts';
import { runSteps, type StepObserver } from '../plugins/run.ts';
import {
  BAD_REQUEST,
  errorReply,
  GATEWAY_TIMEOUT,
  MISDIRECTED,
  NO_ROUTE,
  OVERLOADED,
  replyForError,
} from '../replies.ts';
import { capture } from '../router/path-pattern.ts';
import { type Candidate, NEEDS_BODY } from '../router/router.ts';
import type { Services } from '../services.ts';
import type { CompiledRoute, HttpTarget, Plan } from '../table/plan.ts';
import type { VirtualHost } from '../table/virtual-host.ts';
import { saysHttps } from './forwarded.ts';
import { Forwarding, type ForwardingOwner } from './forwarding.ts';
import { withPluginsHeader } from './plugins-header.ts';
import { ClientRequest } from './request.ts';
import { ClientResponse } from './response.ts';
import { isOutOfReach, runSubrequest } from './subrequest.ts';

const DEEPEST_SUBREQUEST = 4;
const CLIENT_LEFT = 499;

const hasPlugins = ({ plugins }: HttpTarget): boolean => plugins !== NO_PLUGINS;

/**
 * One request, from its head to its log line. Its life is the numbered methods below, in order. Any step may answer
 * with `response.send`, which skips to `finish`. It is also the context that plugins see.
 */
export class Exchange implements Context, ForwardingOwner, DownstreamEvents, StepObserver {
  readonly connection: Connection;
  readonly request: ClientRequest;
  readonly response: ClientResponse;
  readonly proxy: Forwarding;
  readonly downstream: Downstream;
  readonly clientMethod: string;
  readonly outer: Context | undefined;
  chain: Chain = EMPTY_CHAIN;
  identity: Identity | undefined = undefined;
  assignedVars: Map<string, VariableValue> | undefined = undefined;
  faultyPlugin: string | undefined = undefined;
  readonly #services: Services;
  readonly #depth: number;
  readonly #started = performance.now();
  #startedAt: number | undefined = undefined;
  #match: Candidate<CompiledRoute> | undefined = undefined;
  #plan: Plan | undefined = undefined;
  #target: HttpTarget | undefined = undefined;
  /** How often a plugin has had the request routed again. Infinite once the `rewrite` phase is over. */
  #reroutes = 0;
  #state: 'serving' | 'finished' = 'serving';
  /** The plugin step that was waited for last. */
  #lastWait: Promise<unknown> | undefined = undefined;
  #deferred: (() => void)[] | undefined = undefined;

  constructor(services: Services, incoming: IncomingRequest, downstream: Downstream, outer?: Exchange) {
    this.#services = services;
    this.downstream = downstream;
    this.outer = outer;
    this.#depth = outer ? outer.#depth + 1 : 0;
    this.connection = incoming.connection;
    this.clientMethod = incoming.method;
    this.request = new ClientRequest(incoming, downstream, services, this);
    this.response = new ClientResponse(this, downstream, incoming.method === 'HEAD', services.limits.clientSilence);
    this.proxy = new Forwarding(this, services);
    if (outer === undefined) return;
    this.request.clientAddress = outer.request.clientAddress;
    this.request.clientPort = outer.request.clientPort;
  }

  /** 1. Refuses a request that is over the limit or malformed. */
  start(): void {
    const { traffic, limits } = this.#services;
    if (++traffic.inFlight.value > limits.requests) this.response.send(OVERLOADED, 'gateway');
    else if (!this.request.isValid) this.response.send(BAD_REQUEST, 'gateway');
    else this.#route(this.request.stream !== undefined);
  }

  /** 2. Finds the listener and the route, after reading the body if a condition needs it. */
  #route(isBodyPending: boolean): void {
    const { table } = this.#services;
    try {
      const virtualHost = table.listeners.select(this.connection, this.request.host);
      if (!this.#fitsConnection(virtualHost)) return;
      const match = virtualHost.match(this, isBodyPending);
      if (match === NEEDS_BODY) this.#routeWithBody();
      else if (this.outer !== undefined && isOutOfReach(this.outer, match?.route.entity))
        this.#refuse(NO_ROUTE, "under strict tenancy, a subrequest reaches only its namespace's routes");
      else if (this.#reroutes > 0 && isOutOfReach(this, match?.route.entity))
        this.#refuse(NO_ROUTE, "under strict tenancy, a rewritten request reaches only its namespace's routes");
      else this.#rewrite(match, table.planFor(match?.route, virtualHost));
    } catch (error) {
      this.fail(error);
    }
  }

  /** 3. Runs the `rewrite` phase, in which the consumer becomes known. With no route, only global rules run. */
  #rewrite(match: Candidate<CompiledRoute> | undefined, plan: Plan): void {
    this.#match = match;
    this.#plan = plan;
    const seconds = this.route?.value.request_timeout;
    if (seconds) this.#limitTime(seconds);
    if (plan.listener !== undefined) this.request.setListenerPort(plan.listener.externalPort);
    if (this.#adopt(plan.chain)) runSteps(this.chain.rewrite, this, this, this.#admit);
  }

  /** 4. Adds the consumer's and the target's plugins, and runs the `access` and `before_proxy` phases. */
  #admit(): void {
    const plan = this.#plan;
    if (plan === undefined || !this.#fitsBodyLimit()) return;
    this.#reroutes = Number.POSITIVE_INFINITY;
    const targets = this.#match?.route.targets;
    // Otherwise the pick waits, so that requests which are refused or split off do not skew the targets' shares.
    if (targets?.all.some(hasPlugins)) this.#target = targets.pick(this.proxy.upstream);
    const chain = this.#services.table.chainFor(plan, this.identity, this.#target);
    if (this.#adopt(chain)) runSteps(this.chain.admission, this, this, this.#forward);
  }

  /** 5. Hands the request to `Forwarding`, which relays the backend's reply through `ClientResponse`. */
  #forward(): void {
    const { proxy } = this;
    const plan = this.#plan;
    const held = heldReplies.get(this);
    if (held !== undefined || plan === undefined || this.#match === undefined) {
      this.response.send(held ?? NO_ROUTE, held ? 'plugin' : 'gateway');
      return;
    }
    if (proxy.intermediary) {
      proxy.intermediary.start();
      return;
    }
    // An upstream that a plugin chose wins, but not over a closed target that has it.
    const target = (proxy.upstream === undefined && this.#target) || this.#match.route.targets?.pick(proxy.upstream);
    if (target?.closed !== undefined) {
      this.#refuse(errorReply(target.closedStatus), target.closed);
      return;
    }
    proxy.upstream ??= target?.upstream ?? plan.upstream;
    proxy.start(plan.allowsUpgrade);
  }

  /** 6. Counts and logs the request, once its reply has ended or its client has left, and runs the `log` phase. */
  finish(): void {
    const { traffic, accessLog } = this.#services;
    this.proxy.abort();
    this.request.discardBody();
    traffic.inFlight.value--;
    traffic.countRequest(this);
    for (const { plugin, run } of this.chain.beforeLog) {
      try {
        run(this);
      } catch (error) {
        this.logError(error, plugin);
      }
    }
    if (!this.assignedVars?.has(UNLOGGED)) accessLog?.record(this);
    let pending: Promise<unknown>[] | undefined;
    for (const { plugin, run } of this.chain.log) {
      try {
        const result = run(this);
        if (result instanceof Promise)
          pending = [...(pending ?? []), result.catch((error: unknown) => this.logError(error, plugin))];
      } catch (error) {
        this.logError(error, plugin);
      }
    }
    if (pending === undefined) this.#cleanUp();
    else void Promise.all(pending).then(() => this.#cleanUp());
  }

  /** 7. Runs what was deferred, latest first. */
  #cleanUp(): void {
    this.#state = 'finished';
    for (let cleanUp = this.#deferred?.pop(); cleanUp !== undefined; cleanUp = this.#deferred?.pop()) {
      try {
        cleanUp();
      } catch (error) {
        this.logError(error);
      }
    }
  }

  // Parts of those steps.

  /** Whether the connection's TLS suits the host, as to its listener and client certificate. If not, it answers. */
  #fitsConnection(virtualHost: VirtualHost): boolean {
    const refusal = virtualHost.refusalOf(this.request, this.connection.tls);
    if (refusal === undefined) return true;
    const { kind, cause, errorPage } = refusal;
    const { host, target, headers, httpVersion } = this.request;
    // 421 makes an HTTP/2 client, which may share a connection between hosts, try again on a new one.
    const mayRetry = kind !== 'unproven' && kind !== 'plain' && httpVersion === '2.0';
    if (kind === 'stale') this.downstream.retire?.();
    // A balancer that ends TLS would send the redirected request here again, in a loop.
    if (kind === 'plain' && !saysHttps(headers))
      this.#refuse({ status: 308, headers: { Location: `https://${host}${target}` } }, cause);
    else if (errorPage !== undefined) this.#refuse({ status: 302, headers: { Location: errorPage } }, cause);
    else this.#refuse(mayRetry || kind === 'other-listener' ? MISDIRECTED : BAD_REQUEST, cause);
    return false;
  }

  /** Applies the operator's limit, unless a plugin has set the route's own. If the body is past it, it answers. */
  #fitsBodyLimit(): boolean {
    const { bodyBytes } = this.#services.limits;
    if (bodyBytes === 0 || this.request.hasBodyLimit) return true;
    try {
      this.request.limitBody(bodyBytes);
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  #routeWithBody(): void {
    this.request.tryReadBody(this.#services.limits.matchedBodyBytes).then(
      () => this.isStopped || this.#route(false),
      (error: unknown) => this.fail(error),
    );
  }

  /** Bounds the whole exchange, plugins and the reply's body included. An upgraded connection is no longer a request. */
  #limitTime(seconds: number): void {
    const { deadlines } = this.#services;
    const timeout = expiringAt(this.#started + seconds * 1000, () => {
      if (this.response.isOver || this.proxy.status === 101) return;
      this.proxy.abort();
      this.#refuse(GATEWAY_TIMEOUT, "the route's request timeout has passed");
    });
    deadlines.watch(timeout);
    this.defer(() => deadlines.forget(timeout));
  }

  /** Makes the chain this request's. If it is closed, the request has been answered. */
  #adopt(planned: Chain): boolean {
    const chain = this.#services.options.listsPlugins ? withPluginsHeader(planned) : planned;
    if (chain.closed !== undefined) {
      this.#refuse(errorReply(this.#plan?.closedStatus ?? 503), chain.closed);
      return false;
    }
    if (chain !== this.chain) {
      this.chain = chain;
      if (chain.disposables.length > 0) this.#retain(chain);
    }
    return true;
  }

  #retain({ disposables }: Chain): void {
    for (const instance of disposables) instance.retain();
    this.defer(() => {
      for (const instance of disposables) instance.release();
    });
  }

  #refuse(reply: Reply, cause: string): void {
    this.proxy.failure = cause;
    this.response.send(reply, 'gateway');
  }

  fail(error: unknown, plugin?: string): void {
    if (this.response.isOver) return;
    this.proxy.abort();
    if (!(error instanceof ReplyError)) this.faultyPlugin = plugin;
    this.logError(error, plugin);
    this.response.send(replyForError(error), 'gateway');
  }

  /** A `ReplyError` is an answer, and not a fault. */
  logError(error: unknown, plugin?: string): void {
    if (error instanceof ReplyError) return;
    this.#services.log.error({ route: this.route?.id, plugin, err: error }, 'a request failed');
  }

  // What plugins' steps and the listener report.

  get isStopped(): boolean {
    return this.response.hasBegun;
  }

  onStepWait(pending: Promise<unknown>): void {
    this.#lastWait = pending;
  }

  onStepReply(reply: Reply): void {
    const answer = heldReplies.get(this) ?? reply;
    if (answer === REROUTE) this.#reroute();
    else this.response.onStepReply(answer);
  }

  #reroute(): void {
    this.request.matchedPath = this.request.path;
    if (++this.#reroutes > MOST_REROUTES) this.#refuse(errorReply(500), 'the request was rewritten in a cycle');
    else this.#route(this.request.stream !== undefined);
  }

  onStepError(error: unknown, plugin: string): void {
    this.fail(error, plugin);
  }

  onDrain(): void {
    this.response.onDrain();
  }

  onClientGone(): void {
    if (this.response.status === 0) this.response.status = CLIENT_LEFT;
    this.response.close();
  }

  // The rest is `Context`.

  defer(cleanUp: () => void): void {
    this.#deferred ??= [];
    this.#deferred.push(cleanUp);
    // An async plugin may get here after the client has left.
    if (this.#state === 'finished') this.#cleanUp();
  }

  chargeBody(lifetime: 'request' | 'until-released' = 'request'): Charge {
    const charge = new Charge(this.#services.bodies, this);
    if (lifetime === 'request') this.defer(() => this.#closeCharge(charge));
    return charge;
  }

  /** A plugin that is still waiting for a service still holds the body after the client has left. */
  #closeCharge(charge: Charge): void {
    const close = (): void => charge.close();
    if (this.#lastWait === undefined || charge.isEmpty) close();
    else within(this.#services.limits.clientSilence, this.#lastWait).then(close, close);
  }

  get route(): Entity<'routes'> | undefined {
    return this.#match?.route.entity;
  }

  get service(): Entity<'services'> | undefined {
    return this.#plan?.service;
  }

  get listener(): ListenerInfo | undefined {
    return this.#plan?.listener;
  }

  get credentialNames(): CredentialNames[] {
    return this.chain.instances.flatMap(({ phases }) => phases?.credentialNames ?? []);
  }

  get matchedHost(): string | undefined {
    return this.#match?.host || undefined;
  }

  get matchedPath(): string | undefined {
    return this.#match?.pattern.text;
  }

  get startedAt(): number {
    // Kept, since two clocks are read, and a second reading can differ by a millisecond.
    this.#startedAt ??= Math.floor(Date.now() - this.elapsed);
    return this.#startedAt;
  }

  get elapsed(): number {
    return performance.now() - this.#started;
  }

  param(name: string): string | undefined {
    return this.#match && capture(this.#match.pattern, this.request.matchedPath, name);
  }

  authenticate(identity: Identity): void {
    const { headers } = this.request;
    const customId = identity.consumer.labels?.custom_id;
    if (this.identity !== undefined) {
      headers.delete('x-credential-identifier');
      headers.delete('x-consumer-custom-id');
    }
    this.identity = identity;
    headers.set('X-Consumer-Username', identity.consumer.username);
    if (identity.credentialId !== undefined) headers.set('X-Credential-Identifier', identity.credentialId);
    if (customId !== undefined) headers.set('X-Consumer-Custom-ID', customId);
  }

  var(name: string): VariableValue {
    return variable(name)(this);
  }

  setVar(name: string, value: VariableValue): void {
    this.assignedVars ??= new Map();
    this.assignedVars.set(name, value);
  }

  subrequest(request: Subrequest): Promise<SubrequestReply> {
    if (this.#depth >= DEEPEST_SUBREQUEST)
      return Promise.reject(new Error(`requests may nest ${DEEPEST_SUBREQUEST} deep`));
    return runSubrequest(
      this,
      request,
      (incoming, downstream) => new Exchange(this.#services, incoming, downstream, this),
    );
  }
}
