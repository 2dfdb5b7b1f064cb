// The life of a request to a model: it is read, given an instance, and relayed until an instance answers.
import {
  type Awaitable,
  type Context,
  HeaderList,
  type JsonObject,
  messageOf,
  type Phases,
  type PluginScope,
  type Reply,
  ReplyError,
} from '../../../sdk/index.ts';
import { type BackendListener, demandFor, llmStats, type Relay, relaysOf } from '../../../sdk/internal.ts';
import { ModelCall } from '../call.ts';
import { awsEventStream } from '../framing/aws-event-stream.ts';
import { sse } from '../framing/sse.ts';
import { checkContentType, readPrompt, refusePrompt } from '../prompt.ts';
import type { Body, Protocol } from '../protocols/protocol.ts';
import { type Attempt, brokenCall, faultOutcome, type Outcome } from './attempt.ts';
import type { ProxiedInstance } from './instance.ts';
import { logFields } from './log-fields.ts';
import { outgoingRequest } from './outgoing.ts';
import type { ProxyConfig } from './schema.ts';
import { StreamedReply } from './streamed-reply.ts';
import { WholeReply } from './whole-reply.ts';

/** The rest describe the gateway's account at the provider. */
const RETURNED_HEADERS = ['Content-Type', 'Content-Encoding', 'Retry-After', 'Retry-After-Ms'];
const NO_PROTOCOL = { status: 400, cause: 'no matching AI protocol for the request' };

/** One request's way through the instances. */
export interface Selection {
  readonly instance: ProxiedInstance;
  /** Moves on to an instance that has not been tried, if there is one. */
  next?(): boolean;
  /** Whether an attempt that ended so, after so many milliseconds, is a reason to move on. */
  fallsBack?(status: number, elapsed: number): boolean;
  readonly skipsSpent?: boolean;
}

export type Selector = (ctx: Context, protocol: Protocol, body: Body) => Awaitable<Selection>;

class ProviderListener implements BackendListener {
  readonly #attempt: Attempt;
  #reply: WholeReply | StreamedReply | undefined;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  onHead(status: number, received: HeaderList): void {
    const attempt = this.#attempt;
    const headers = new HeaderList();
    for (const name of RETURNED_HEADERS) for (const value of received.getAll(name)) headers.append(name, value);
    const type = headers.get('content-type')?.toLowerCase();
    const framing = status < 300 && [sse, awsEventStream].find(({ contentType }) => type?.includes(contentType));
    if (status >= 300) attempt.call.meter.onSettled();
    const head = { status, headers };
    this.#reply = framing ? new StreamedReply(attempt, head, framing) : new WholeReply(attempt, head);
  }

  onData(chunk: Buffer): boolean {
    this.#attempt.call.meter.onOutput();
    return this.#reply?.onData(chunk) ?? true;
  }

  onEnd(): void {
    this.#reply?.onEnd();
  }

  onFailure(isTimeout: boolean): void {
    const { call, settle } = this.#attempt;
    if (this.#reply) {
      this.#reply.onFailure(isTimeout);
      return;
    }
    call.meter.onSettled();
    call.meter.onEnd();
    settle(faultOutcome(call, brokenCall(isTimeout)));
  }
}

type Request = Pick<Attempt, 'ctx' | 'call' | 'relay' | 'config' | 'log'>;

async function tryInstance(request: Request, instance: ProxiedInstance): Promise<Outcome | undefined> {
  const { ctx, call, relay, config, log } = request;
  const charge = ctx.chargeBody();
  call.beginAttempt();
  try {
    const { protocol, converted, draft } = outgoingRequest(ctx, call, instance);
    const { method, headers, body } = draft;
    if (body !== ctx.request.body) charge.hold(body.length);
    const sent = { upstream: instance.upstream, target: await instance.complete(draft), method, headers, body };
    const outcome = withResolver<Outcome | undefined>();
    call.meter.onSent(protocol, body.length);
    // A spread would give each attempt a hidden class of its own, and slow down every event of every stream.
    const attempt = { ctx, call, relay, config, log, instance, protocol, converted, settle: outcome.resolve };
    relay.call(sent, new ProviderListener(attempt));
    return outcome.promise.finally(() => charge.release());
  } catch (error) {
    charge.release();
    if (error instanceof ReplyError) return faultOutcome(call, { status: error.reply.status, message: error.message });
    log.error(
      { route: ctx.route?.id, instance: instance.name, cause: messageOf(error) },
      'a provider cannot be called',
    );
    return faultOutcome(call, { status: 500, message: 'the gateway cannot call the provider' });
  }
}

/** Made apart from its user, so that a long stream does not keep the request's body alive. */
function withResolver<T>(): { promise: Promise<T>; resolve: (value: Awaitable<T>) => void } {
  let resolve: (value: Awaitable<T>) => void = () => {};
  const promise = new Promise<T>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/** An instance whose quota is spent is never fallen back on. */
async function moveOn(call: ModelCall, selection: Selection): Promise<boolean> {
  while (selection.next?.()) {
    if ((await call.quotaRefusal(selection.instance)) === undefined) return true;
  }
  return false;
}

async function serve(request: Request, selection: Selection): Promise<void> {
  const { ctx, call, relay, log } = request;
  ctx.defer(() => void call.chargeQuotas());
  for (;;) {
    const { instance } = selection;
    call.instance = instance;
    const outcome = await tryInstance(request, instance);
    if (outcome === undefined) return;
    await call.chargeQuotas();
    const { reply, source, isFinal } = outcome;
    if (isFinal || !selection.fallsBack?.(reply.status, call.meter.duration)) return relay.send(reply, source);
    if (!(await moveOn(call, selection))) return relay.send({ ...reply, status: 502 }, source);
    const fields = {
      route: ctx.route?.id,
      instance: instance.name,
      status: reply.status,
      next: selection.instance.name,
    };
    log.warn(fields, 'a provider failed, so another is tried');
  }
}

export function proxyPhases(config: ProxyConfig, { gateway, log }: PluginScope, select: Selector): Phases {
  const relays = relaysOf(gateway);
  const textDemand = demandFor('llm_response_text');
  const { logging } = config;

  function takeOver(ctx: Context, call: ModelCall, selection: Selection): void {
    call.wantsText = textDemand.isWanted || logging?.payloads === true;
    if (logging) call.logFields = (): JsonObject => logFields(ctx, call, logging);
    if (selection.skipsSpent) {
      call.skipInstance = (): boolean => {
        const hasMoved = selection.next?.() === true;
        call.instance = selection.instance;
        return hasMoved;
      };
    }
    llmStats.set(ctx, call);
    relays.takeOver(ctx, (relay: Relay) => serve({ ctx, call, relay, config, log }, selection));
  }

  return {
    async access(ctx): Promise<Reply | undefined> {
      const prompt = checkContentType(ctx) ?? (await readPrompt(ctx, config.max_req_body_size));
      if ('cause' in prompt) return refusePrompt(ctx, prompt);
      const { protocol, body } = prompt;
      if (protocol === undefined) return refusePrompt(ctx, NO_PROTOCOL);
      const selection = await select(ctx, protocol, body);
      takeOver(ctx, new ModelCall(protocol, body, selection.instance), selection);
      return undefined;
    },
    // It makes the gateway release the upstreams that are made after `create`.
    dispose: () => {},
  };
}
