// One request to a model, as the plugins of this family share it.
//
// - Any plugin reads the request with `readPrompt`, asks its `protocol` for the messages, and changes it with
//   `writePrompt`. See prompt.ts and protocols/protocol.ts.
// - The proxy's `access` phase picks an instance and makes the `ModelCall`. Plugins of a lower priority find it with
//   `callOf`, may answer in the model's place with `answerReply`, and may add filters and quotas.
// - After `before_proxy` the provider is called, with the body as it stands by then. Its reply is metered, converted
//   to the client's protocol, and given to the filters in order. `header_filter` and `body_filter` come after that.
// - Variables, loggers, metrics and traces read the call as `LlmStats`.
import { type Awaitable, type Context, type JsonObject, type Reply, reply } from '../../sdk/index.ts';
import { type LlmStats, llmStats } from '../../sdk/internal.ts';
import type { StreamEvent } from './framing/framing.ts';
import { stringOf } from './json.ts';
import { Meter } from './meter.ts';
import { type Body, JSON_TYPE, type Protocol, type Usage } from './protocols/protocol.ts';

/** A provider with its settings. It is the same object for as long as the configuration is. */
export interface Instance {
  readonly name: string;
  readonly config: {
    readonly provider: string;
    readonly options?: JsonObject;
    readonly override?: JsonObject;
    readonly provider_conf?: JsonObject;
  };
}

export interface FilteredEvents {
  /** What goes on, now. It may hold events that were held back earlier, or new ones. */
  readonly events: readonly StreamEvent[];
  /** The reply ends with these, and the provider's call is cancelled. */
  readonly stop?: boolean;
}

/** Sees a reply below 400, in the client's protocol. Which member is called goes by what the provider sent. */
export interface ReplyFilter {
  /** A reply that is not a stream. `body` is absent unless it is a JSON object. A result replaces it. */
  whole?(body: Body | undefined): Awaitable<Reply | undefined>;
  /**
   * Whole events, as they arrive. Nothing more is read while a promise is pending. `isLast` comes once, perhaps with no
   * events, also if the stream breaks off, but not if the client leaves. Whoever holds events back bounds them.
   */
  events?(events: readonly StreamEvent[], isLast: boolean): Awaitable<FilteredEvents>;
}

export interface Quota {
  /** A reply if the instance may not be called now. */
  refusal(instance: Instance): Awaitable<Reply | undefined>;
  /** Called once, before the reply ends or when the client has left. It must not fail. */
  charge(instance: Instance, usage: Usage): Awaitable<void>;
}

export class ModelCall implements LlmStats {
  /** The client's. */
  readonly protocol: Protocol;
  /** The client asked for a stream. */
  readonly isStream: boolean;
  readonly requestModel: string | undefined;
  /** It changes on a fallback. */
  instance: Instance;
  /** Of the latest attempt. `meter.text` is the reply's text so far. */
  meter = new Meter();
  /** Set it before the provider is called, or a stream's text is not kept. */
  wantsText = false;
  /** The reply broke off, met a limit, or was stopped or replaced by a filter. */
  isCutShort = false;
  toolCount = 0;
  endUser: string | undefined;
  logFields: (() => JsonObject) | undefined;
  readonly filters: ReplyFilter[] = [];
  readonly quotas: Quota[] = [];
  /** Set if a spent quota is a reason to fall back. It changes `instance`, unless no other is left. */
  skipInstance: (() => boolean) | undefined;
  #isCharged = false;

  constructor(protocol: Protocol, body: Body, instance: Instance) {
    this.protocol = protocol;
    this.isStream = body.stream === true && protocol.name !== 'openai-embeddings';
    this.requestModel = stringOf(body.model);
    this.instance = instance;
  }

  get instanceName(): string {
    return this.instance.name;
  }

  get provider(): string {
    return this.instance.config.provider;
  }

  get model(): string | undefined {
    return stringOf(this.instance.config.options?.model) ?? this.requestModel;
  }

  beginAttempt(): void {
    this.meter = new Meter();
    this.isCutShort = false;
    this.#isCharged = false;
  }

  async quotaRefusal(instance: Instance): Promise<Reply | undefined> {
    for (const quota of this.quotas) {
      const refusal = await quota.refusal(instance);
      if (refusal !== undefined) return refusal;
    }
    return undefined;
  }

  /** Charges the latest attempt, unless that has been done. */
  async chargeQuotas(): Promise<void> {
    const usage = this.#isCharged ? undefined : this.meter.usage;
    this.#isCharged = true;
    if (usage) await Promise.all(this.quotas.map((quota) => quota.charge(this.instance, usage)));
  }
}

/** Absent unless ai-proxy or ai-proxy-multi has taken the request. */
export function callOf(ctx: Context): ModelCall | undefined {
  const call = llmStats.get(ctx);
  return call instanceof ModelCall ? call : undefined;
}

/** A whole stream that says `text` in the model's place. It is empty if the protocol has no streams. */
export function answerEvents({ protocol, requestModel: model }: ModelCall, text: string): StreamEvent[] {
  return protocol.streaming?.answer({ text, model, usage: protocol.writeUsage(0, 0) }) ?? [];
}

/** Says `text` in the model's place, as a stream if the client asked for one. */
export function answerReply(call: ModelCall, status: number, text: string): Reply {
  const { protocol, isStream, requestModel: model, meter } = call;
  if (isStream && protocol.streaming) {
    const body = Buffer.concat(answerEvents(call, text).map(({ bytes }) => bytes));
    return reply(status, body, { 'Content-Type': protocol.streaming.framing.contentType });
  }
  const usage = protocol.writeUsage(meter.usage?.prompt ?? 0, meter.usage?.completion ?? 0);
  return reply(status, protocol.answer({ text, model, usage }), JSON_TYPE);
}
