// Sends the requests of built-in plugins, such as a mirror's copies, on the transports that proxied requests use.
import { isIP } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { createSecureContext, type SecureContext } from 'node:tls';
import { encodeUnsafe } from '../../sdk/bytes.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Origin, SideReply, SideRequest } from '../../sdk/sender.ts';
import type { Expiring } from '../deadlines.ts';
import { BodyQueue, readableOf, sourceOfPieces } from '../io/body.ts';
import {
  type Endpoint,
  type Failure,
  outgoingHeaders,
  type ReplyHandler,
  type UpstreamRequest,
} from '../io/transport.ts';
import { WHOLE_WRITE_BYTES } from '../limits.ts';
import type { Services } from '../services.ts';
import { isSecure } from '../upstream/node.ts';
import { signsInConnection, singleUse } from './affinity.ts';
import { StreamedBody } from './request-body.ts';
import { isIdempotent } from './retries.ts';
import { Upload, type UploadState, type UploadWatcher } from './upload.ts';

const KEEP_ALIVE: Endpoint['keepAlive'] = { size: 32, idleTime: 4000, requests: 1000 };

type SenderServices = Pick<Services, 'transport' | 'deadlines' | 'upstreams'>;
type Outcome = SideReply | Failure;

const isFailure = (outcome: Outcome): outcome is Failure => 'cause' in outcome;

/** One attempt. `settle` gets the reply at its head, or a failure before that. A later failure goes to the body. */
class SideAttempt implements ReplyHandler, UploadWatcher, Expiring {
  deadline = 0;
  slot = -1;
  readonly #services: SenderServices;
  readonly #request: SideRequest;
  readonly #settle: (outcome: Outcome) => void;
  readonly #body = new BodyQueue(() => this.#sent?.resume());
  #stage: keyof SideRequest['timeouts'] = 'connect';
  #sent: UpstreamRequest | undefined = undefined;
  #reply: (SideReply & { trailers: HeaderList | undefined }) | undefined = undefined;

  constructor(services: SenderServices, request: SideRequest, settle: (outcome: Outcome) => void) {
    this.#services = services;
    this.#request = request;
    this.#settle = settle;
  }

  send(endpoint: Endpoint, host: string, fresh: boolean): void {
    const { method, target, headers, body, signal } = this.#request;
    const isLong = body !== undefined && body.length > WHOLE_WRITE_BYTES;
    signal?.addEventListener('abort', this.#cancel);
    this.#enter('connect');
    this.#services.deadlines.watch(this);
    const outgoing = {
      method,
      target,
      host,
      headers: outgoingHeaders(headers),
      body: isLong ? new Upload(new StreamedBody(sourceOfPieces(body)), 0, this) : body,
      length: body?.length,
      upgrade: undefined,
      fresh,
    };
    this.#sent = this.#services.transport.send(endpoint, outgoing, this);
  }

  get isAnswered(): boolean {
    return this.#reply !== undefined;
  }

  onConnect(): void {
    this.#enter('read');
  }

  onUpload(state: UploadState): void {
    if (!this.isAnswered) this.#enter(state === 'backend-replying' ? 'read' : 'send');
  }

  onUploadFailed({ message }: Error): void {
    this.#abort('reset', message);
  }

  screenTrailers(): undefined {
    return undefined;
  }

  onInterim(): void {}

  onHead(status: number, headers: HeaderList): void {
    this.#reply = { status, headers, body: readableOf(this.#body).on('close', this.#cancel), trailers: undefined };
    this.#settle(this.#reply);
  }

  onData(chunk: Buffer): boolean {
    return this.#body.push(chunk);
  }

  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#release();
    if (this.#reply) this.#reply.trailers = trailers;
    this.#body.end(chunk);
  }

  onUpgrade(_headers: HeaderList, socket: Duplex): void {
    socket.destroy();
    this.onFailure({ kind: 'protocol', reused: false, cause: 'the backend switched protocols' });
  }

  onFailure(failure: Failure): void {
    this.#release();
    if (this.isAnswered) this.#body.fail(new Error(failure.cause));
    else this.#settle(failure);
  }

  expire(): void {
    this.#abort('timeout', `the ${this.#stage} timeout passed`);
  }

  readonly #cancel = (): void => this.#abort('timeout', 'the request was aborted');

  #abort(kind: Failure['kind'], cause: string): void {
    if (this.#sent === undefined) return;
    this.#sent.abort();
    this.onFailure({ kind, reused: false, cause });
  }

  #enter(stage: keyof SideRequest['timeouts']): void {
    this.#stage = stage;
    this.deadline = performance.now() + this.#request.timeouts[stage];
  }

  #release(): void {
    this.#sent = undefined;
    this.#services.deadlines.forget(this);
    this.#request.signal?.removeEventListener('abort', this.#cancel);
  }
}

export class SideRequests {
  readonly #services: SenderServices;
  readonly #resolve: (name: string) => Promise<readonly string[]>;
  #tlsContext: SecureContext | undefined = undefined;

  constructor(services: SenderServices, resolve: (name: string) => Promise<readonly string[]>) {
    this.#services = services;
    this.#resolve = resolve;
  }

  async send(request: SideRequest): Promise<SideReply> {
    const { to } = request;
    const outcome = await ('upstream' in to ? this.#toUpstream(request, to) : this.#toOrigin(request, to));
    if (isFailure(outcome)) throw new Error(outcome.cause);
    return outcome;
  }

  async #toUpstream(request: SideRequest, { upstream, ctx }: Exclude<SideRequest['to'], Origin>): Promise<Outcome> {
    const live = this.#services.upstreams.get(upstream.id);
    if (live?.isResolving) await live.resolved(request.timeouts.connect);
    const node = live?.pick(ctx, undefined);
    if (live === undefined || node === undefined)
      throw new Error(live?.problem ?? `there is no upstream ${upstream.id}`);
    const host = encodeUnsafe(request.headers.get('host') ?? node.authority);
    try {
      return await this.#toEndpoint(request, live.endpointFor(node, host, undefined), host);
    } finally {
      // What a plugin sends says nothing about the health of a node for proxied requests.
      live.report(node, undefined, 0);
    }
  }

  /** Tries each of the name's addresses until one takes the connection. */
  async #toOrigin(request: SideRequest, { scheme, host: name, port }: Origin): Promise<Outcome> {
    const servername = isIP(name) ? undefined : name;
    const host = encodeUnsafe(request.headers.get('host') ?? `${name.includes(':') ? `[${name}]` : name}:${port}`);
    if (isSecure(scheme)) this.#tlsContext ??= createSecureContext();
    const tls = isSecure(scheme)
      ? { secureContext: this.#tlsContext, servername, rejectUnauthorized: false }
      : undefined;
    let outcome: Outcome = { kind: 'connect', reused: false, cause: `${name} has no address` };
    for (const address of servername === undefined ? [name] : await this.#resolve(name)) {
      const key = `side ${scheme} ${name} ${address} ${port}`;
      outcome = await this.#toEndpoint(request, { key, scheme, host: address, port, tls, keepAlive: KEEP_ALIVE }, host);
      if (!isFailure(outcome) || outcome.kind !== 'connect') break;
    }
    return outcome;
  }

  /** A pooled connection that turns out to be closed is replaced once, if the request can safely be sent again. */
  async #toEndpoint(request: SideRequest, shared: Endpoint, host: string): Promise<Outcome> {
    const endpoint = signsInConnection(request.headers) ? singleUse(shared) : shared;
    const attempt = (fresh: boolean): Promise<Outcome> =>
      new Promise((settle) => {
        request.signal?.throwIfAborted();
        new SideAttempt(this.#services, request, settle).send(endpoint, host, fresh);
      });
    const outcome = await attempt(false);
    if (!isFailure(outcome) || !outcome.reused) return outcome;
    const mayRepeat = outcome.kind === 'connect' || (outcome.kind === 'reset' && isIdempotent(request.method));
    return mayRepeat ? attempt(true) : outcome;
  }
}
