import { performance } from 'node:perf_hooks';
import { within } from '../../base/timers.ts';
import type { Entity } from '../../model/entity.ts';
import type {
  Connection,
  Context,
  CredentialNames,
  Identity,
  Subrequest,
  SubrequestReply,
  VariableValue,
} from '../../sdk/context.ts';
import { HANG_UP, MOST_REROUTES, REROUTE, UNLOGGED } from '../../sdk/handover.ts';
import { type Reply, ReplyError } from '../../sdk/reply.ts';
import { variable } from '../../sdk/variables/variable.ts';
import { Charge } from '../body-budget.ts';
import type { Downstream, DownstreamEvents, IncomingRequest } from '../io/downstream.ts';
import { MATCHED_BODY_BYTES } from '../limits.ts';
import { type Chain, EMPTY_CHAIN } from '../plugins/chain.ts';
import { runSteps, type StepObserver } from '../plugins/run.ts';
import { BAD_REQUEST, INTERNAL_ERROR, MISDIRECTED, NO_ROUTE, OVERLOADED, UNAVAILABLE } from '../replies.ts';
import { capture } from '../router/path-pattern.ts';
import { type Candidate, NEEDS_BODY } from '../router/router.ts';
import type { Services } from '../services.ts';
import type { CompiledRoute, Plan } from '../table/plan.ts';
import { saysHttps } from './forwarded.ts';
import { type Forwarded, Forwarding } from './forwarding.ts';
import { ClientRequest } from './request.ts';
import { ClientResponse } from './response.ts';
import { isOutOfReach, runSubrequest } from './subrequest.ts';

const DEEPEST_SUBREQUEST = 4;
const CLIENT_LEFT = 499;

/** One request from its head to its log line: route, rewrite, admit, forward, finish. */
export class Exchange implements Context, Forwarded, DownstreamEvents, StepObserver {
  readonly connection: Connection;
  readonly request: ClientRequest;
  readonly response: ClientResponse;
  readonly proxy: Forwarding;
  readonly clientMethod: string;
  readonly outer: Context | undefined;
  chain: Chain = EMPTY_CHAIN;
  identity: Identity | undefined = undefined;
  assignedVars: Map<string, VariableValue> | undefined = undefined;
  readonly #gateway: Services;
  readonly #upgrade: string | undefined;
  readonly #depth: number;
  readonly #started = performance.now();
  #match: Candidate<CompiledRoute> | undefined = undefined;
  #plan: Plan | undefined = undefined;
  #isRewritten = false;
  #reroutes = 0;
  #isFinished = false;
  #lastWait: Promise<unknown> | undefined = undefined;
  #deferred: (() => void)[] | undefined = undefined;

  constructor(gateway: Services, incoming: IncomingRequest, downstream: Downstream, outer?: Exchange) {
    this.#gateway = gateway;
    this.#upgrade = incoming.upgrade;
    this.outer = outer;
    this.#depth = outer ? outer.#depth + 1 : 0;
    this.connection = incoming.connection;
    this.clientMethod = incoming.method;
    this.request = new ClientRequest(incoming, downstream, gateway, this);
    this.response = new ClientResponse(this, downstream, incoming.method === 'HEAD', gateway.limits.clientSilence);
    this.proxy = new Forwarding(this, gateway);
    if (outer === undefined) return;
    this.request.clientAddress = outer.request.clientAddress;
    this.request.clientPort = outer.request.clientPort;
  }

  start(): void {
    const { traffic, limits } = this.#gateway;
    if (++traffic.inFlight.value > limits.requests) this.response.send(OVERLOADED, 'gateway');
    else if (!this.request.isValid) this.response.send(BAD_REQUEST, 'gateway');
    else if (this.#passesMutualTls()) this.#route(this.request.stream !== undefined);
  }

  /** Answers the request if it does not. */
  #passesMutualTls(): boolean {
    const refusal = this.#gateway.certificates.refusalOf(this.request, this.connection.tls);
    if (refusal === undefined) return true;
    // 421 makes an HTTP/2 client, which may share a connection between hosts, try again on a new one.
    const mayRetry = refusal.kind !== 'unproven' && refusal.kind !== 'plain' && this.request.httpVersion === '2.0';
    if (refusal.kind === 'stale') this.response.retireConnection();
    this.proxy.failure = refusal.cause;
    const { host, target, headers } = this.request;
    // Behind a balancer that ends TLS, the redirect would come back here.
    if (refusal.kind === 'plain' && !saysHttps(headers))
      this.response.send({ status: 308, headers: { Location: `https://${host}${target}` } }, 'gateway');
    else this.response.send(mayRetry ? MISDIRECTED : BAD_REQUEST, 'gateway');
    return false;
  }

  #route(isBodyPending: boolean): void {
    const { table } = this.#gateway;
    try {
      const match = table.router.match(this, isBodyPending);
      if (match === NEEDS_BODY) {
        this.#routeWithBody();
        return;
      }
      if (this.outer !== undefined && isOutOfReach(this.outer, match?.route.entity)) {
        this.proxy.failure = "under strict tenancy, a subrequest reaches only its namespace's routes";
        this.response.send(NO_ROUTE, 'gateway');
        return;
      }
      if (this.#reroutes > 0 && isOutOfReach(this, match?.route.entity)) {
        this.proxy.failure = "under strict tenancy, a rewritten request reaches only its namespace's routes";
        this.response.send(NO_ROUTE, 'gateway');
        return;
      }
      const plan = table.planFor(match?.route);
      this.#match = match;
      this.#plan = plan;
      if (this.#adopt(plan.chain)) runSteps(plan.chain.rewrite, 0, this, this);
    } catch (error) {
      this.onStepError(undefined, error);
    }
  }

  #routeWithBody(): void {
    this.request.tryReadBody(MATCHED_BODY_BYTES).then(
      () => this.isStopped || this.#route(false),
      (error: unknown) => this.onStepError(undefined, error),
    );
  }

  /** Makes the chain this request's, or answers 503 if it is closed. */
  #adopt(chain: Chain): boolean {
    if (chain.closed !== undefined) {
      this.proxy.failure = chain.closed;
      this.response.send(UNAVAILABLE, 'gateway');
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

  onStepWait(pending: Promise<unknown>): void {
    this.#lastWait = pending;
  }

  onStepsDone(): void {
    const plan = this.#plan;
    if (plan === undefined) return;
    if (!this.#isRewritten) {
      this.#isRewritten = true;
      const chain = this.identity === undefined ? plan.chain : this.#gateway.table.chainFor(plan, this.identity);
      if (this.#adopt(chain)) runSteps(chain.admission, 0, this, this);
    } else if (this.#match === undefined) {
      this.response.send(NO_ROUTE, 'gateway');
    } else {
      this.proxy.upstream ??= this.#match.route.targets?.pick() ?? plan.upstream;
      this.proxy.start(plan.allowsUpgrade ? this.#upgrade : undefined);
    }
  }

  onStepReply(reply: Reply): void {
    if (reply === REROUTE) this.#reroute();
    else if (reply === HANG_UP) {
      this.response.status = reply.status;
      this.response.abort();
    } else this.response.send(reply, 'plugin');
  }

  #reroute(): void {
    if (this.#isRewritten || ++this.#reroutes > MOST_REROUTES) {
      this.proxy.failure = 'the request was rewritten in a cycle';
      this.response.send(INTERNAL_ERROR, 'gateway');
      return;
    }
    this.request.matchedPath = this.request.path;
    // Some paths may be exempt from mutual TLS.
    if (this.#passesMutualTls()) this.#route(this.request.stream !== undefined);
  }

  onStepError(plugin: string | undefined, error: unknown): void {
    if (this.isStopped) return;
    this.proxy.abort();
    this.response.send(this.replyForError(plugin, error), 'gateway');
  }

  replyForError(plugin: string | undefined, error: unknown): Reply {
    if (error instanceof ReplyError) return error.reply;
    this.#gateway.log.error({ route: this.route?.id, plugin, err: error }, 'a request failed');
    return INTERNAL_ERROR;
  }

  get isStopped(): boolean {
    return this.response.isOver;
  }

  onDrain(): void {
    this.response.onDrain();
  }

  onClientGone(): void {
    if (this.response.status === 0) this.response.status = CLIENT_LEFT;
    this.response.close();
  }

  finish(): void {
    const { traffic, accessLog } = this.#gateway;
    this.proxy.abort();
    this.request.discardBody();
    traffic.inFlight.value--;
    traffic.countRequest(this);
    if (!this.assignedVars?.has(UNLOGGED)) accessLog?.record(this);
    let pending: Promise<unknown>[] | undefined;
    for (const { plugin, run } of this.chain.log) {
      try {
        const result = run(this);
        if (result instanceof Promise)
          pending = [...(pending ?? []), result.catch((error: unknown) => this.replyForError(plugin, error))];
      } catch (error) {
        this.replyForError(plugin, error);
      }
    }
    if (pending === undefined) this.#cleanUp();
    else void Promise.all(pending).then(() => this.#cleanUp());
  }

  #cleanUp(): void {
    this.#isFinished = true;
    for (let cleanUp = this.#deferred?.pop(); cleanUp !== undefined; cleanUp = this.#deferred?.pop()) {
      try {
        cleanUp();
      } catch (error) {
        this.replyForError(undefined, error);
      }
    }
  }

  defer(cleanUp: () => void): void {
    this.#deferred ??= [];
    this.#deferred.push(cleanUp);
    // An async plugin may get here after the client has left.
    if (this.#isFinished) this.#cleanUp();
  }

  chargeBody(lifetime: 'request' | 'until-released' = 'request'): Charge {
    const charge = new Charge(this.#gateway.bodies, this);
    if (lifetime === 'request') this.defer(() => this.#closeCharge(charge));
    return charge;
  }

  /** A plugin that is still waiting for a service has the body in hand, though the client has left. */
  #closeCharge(charge: Charge): void {
    const close = (): void => charge.close();
    if (this.#lastWait === undefined || charge.isEmpty) close();
    else within(this.#gateway.limits.clientSilence, this.#lastWait).then(close, close);
  }

  get route(): Entity<'routes'> | undefined {
    return this.#match?.route.entity;
  }

  get service(): Entity<'services'> | undefined {
    return this.#plan?.service;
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
    return Math.floor(Date.now() - this.elapsed);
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
      (incoming, downstream) => new Exchange(this.#gateway, incoming, downstream, this),
    );
  }
}
