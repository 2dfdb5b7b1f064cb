import { Readable } from 'node:stream';
import ipaddr from 'ipaddr.js';
import {
  type Context,
  type Infer,
  type Logger,
  needsBody,
  type PluginScope,
  percentDecode,
  type Reply,
  ReplyError,
  variableText,
} from '../../sdk/index.ts';
import { type BackendReply, HeldBody } from '../../sdk/internal.ts';
import { Caller } from './caller.ts';
import { applyReplyChange, applyRewrite, applyStop, argEntries, headerEntries } from './changes.ts';
import { RunnerFailure } from './connection.ts';
import {
  decodeAction,
  decodeReplyChange,
  encodeRequestCall,
  encodeResponseCall,
  METHODS,
  type Question,
  RPC,
} from './messages.ts';
import type { attributesSchema, schema } from './schema.ts';

/** What a frame holds, with room for the message around it. */
const LONGEST_BODY = 2 ** 24 - 1024;
/** A runner may send them all back, and its reply is bounded. */
const MOST_FIELDS = 2048;
const LOG_INTERVAL = 1000;

async function answerAboutRequest(ctx: Context, question: Question): Promise<Uint8Array | undefined> {
  const { request } = ctx;
  if (question === 'reply body') return undefined;
  if (question === 'request body') return request.hasBody ? request.readBody(LONGEST_BODY) : undefined;
  if (needsBody(question.variable)) await request.tryReadBody(LONGEST_BODY);
  const value = ctx.var(question.variable);
  return value === undefined ? undefined : Buffer.from(variableText(value));
}

async function readWhole(ctx: Context, { body }: BackendReply): Promise<Buffer> {
  const held = new HeldBody(ctx.chargeBody());
  for await (const piece of Buffer.isBuffer(body) ? [body] : body) {
    held.add(piece);
    if (held.length > LONGEST_BODY) throw new ReplyError(502, 'the reply is too large for the plugin runner');
  }
  return held.bytes();
}

/** The runner's plugins that one configuration names. */
export class ExternalPlugins {
  readonly #caller: Caller;
  readonly #mayDegrade: boolean;
  readonly #log: Logger;
  #quietUntil = 0;

  constructor(
    { conf = [], allow_degradation }: Infer<typeof schema>,
    { key, attributes, log }: PluginScope<unknown, unknown, Infer<typeof attributesSchema>>,
  ) {
    this.#caller = new Caller({ key, conf, socket: attributes.socket, timeoutMs: attributes.timeout * 1000 });
    this.#mayDegrade = allow_degradation;
    this.#log = log;
  }

  async filterRequest(ctx: Context): Promise<Reply | undefined> {
    const { request } = ctx;
    const method = METHODS.indexOf(request.method);
    if (method < 0) throw new ReplyError(405, 'the plugin runner does not know this method');
    const call = {
      source: Uint8Array.from(ipaddr.process(request.clientAddress).toByteArray()),
      method,
      path: percentDecode(request.rawPath),
      args: argEntries(request.query),
      headers: headerEntries(request.headers, ctx.proxy.host),
    };
    if (call.args.length + call.headers.length > MOST_FIELDS)
      throw new ReplyError(400, 'the request has too many arguments and headers for the plugin runner');
    try {
      const { stop, rewrite } = await this.#caller.call({
        type: RPC.requestCall,
        encode: (id, token) => encodeRequestCall(id, token, call),
        answer: (question) => answerAboutRequest(ctx, question),
        decode: decodeAction,
      });
      if (rewrite) applyRewrite(ctx, rewrite);
      return stop && applyStop(ctx, stop);
    } catch (error) {
      this.#forgive(ctx, error);
      return undefined;
    }
  }

  async filterReply(ctx: Context, original: BackendReply): Promise<BackendReply> {
    let whole: Buffer | undefined;
    // As a stream, so that the reply to a HEAD keeps its length.
    const unchanged = (): BackendReply => (whole ? { ...original, body: Readable.from([whole]) } : original);
    try {
      const change = await this.#caller.call({
        type: RPC.responseCall,
        encode: (id, token) => encodeResponseCall(id, token, original.status, headerEntries(original.headers)),
        async answer(question) {
          if (question === 'request body') return ctx.request.tryReadBody(LONGEST_BODY);
          if (question !== 'reply body') return answerAboutRequest(ctx, question);
          whole ??= await readWhole(ctx, original);
          return whole;
        },
        decode: decodeReplyChange,
      });
      return applyReplyChange(unchanged(), change);
    } catch (error) {
      this.#forgive(ctx, error);
      return unchanged();
    }
  }

  /** Throws unless the request may go on without the runner. */
  #forgive(ctx: Context, error: unknown): void {
    if (!(error instanceof RunnerFailure)) throw error;
    if (performance.now() >= this.#quietUntil) {
      this.#quietUntil = performance.now() + LOG_INTERVAL;
      const fields = { route: ctx.route?.id, cause: error.message, degraded: this.#mayDegrade };
      this.#log.error(fields, 'the plugin runner failed');
    }
    if (!this.#mayDegrade) throw new ReplyError(503, '503 Service Unavailable');
  }
}
