// One call into Lua: what it may see and do, and what it has produced.
import {
  type Context,
  HeaderList,
  type Logger,
  type PluginHost,
  type PluginScope,
  type Reply,
  type Request,
  type SharedState,
  type StreamContext,
} from '../../sdk/index.ts';
import type { Peer } from '../../sdk/internal.ts';
import { Output } from './output.ts';
import type { Program } from './program.ts';
import type { LuaValue } from './vm/values.ts';

/** As `ngx.get_phase` names them. */
export type Phase =
  | 'init_worker'
  | 'route'
  | 'access'
  | 'content'
  | 'balancer'
  | 'preread'
  | 'header_filter'
  | 'body_filter'
  | 'log'
  | 'timer';

/** What the gateway offers the code. A plugin file has only a log until its `init`. */
export interface Services extends Partial<Pick<PluginHost, 'attributes' | 'metadata'>> {
  readonly log: Logger;
  readonly shared?: SharedState;
  readonly scope?: PluginScope;
}

/** The part of a request that the control port has too. */
type BasicRequest = Pick<Request, 'method' | 'path' | 'query' | 'headers' | 'body'>;

export type HostFunction = (call: LuaCall, ...args: LuaValue[]) => LuaValue;
export type AsyncHostFunction = (call: LuaCall, ...args: LuaValue[]) => Promise<LuaValue>;

export interface HostFunctions {
  readonly now: ReadonlyMap<LuaValue, HostFunction>;
  readonly waiting: ReadonlyMap<LuaValue, AsyncHostFunction>;
}

/** What a call serves: a request, or a session of a stream route. */
export type Subject = Context | StreamContext;

/** By request, or by call where there is none. */
const outputs = new WeakMap<object, Output>();

/** The end of the call that flushed a request's reply, which may come after the end of the request. */
export const outlivingCalls = new WeakMap<Subject, Promise<void>>();

/** Runs `cleanUp` once the request or session is over, and its code has ended. */
export function afterSubject(subject: Subject, cleanUp: () => void): void {
  subject.defer(() => {
    const running = outlivingCalls.get(subject);
    if (running) void running.then(cleanUp);
    else cleanUp();
  });
}

export class LuaCall {
  readonly program: Program;
  readonly phase: Phase;
  readonly context: Context | undefined;
  readonly startedAt = performance.now();
  session: StreamContext | undefined;
  /** A reply that the code asked for without writing one. */
  answer: Reply | undefined;
  hasExited = false;
  hasFlushed = false;
  onFirstFlush: (() => void) | undefined;
  /** What `ngx.balancer.set_current_peer` chose. */
  peer: Peer | undefined;
  /** Ends the request at the next turn, whatever the code would do with an error. */
  failure: Error | undefined;
  /** `ngx.arg[1]` and `ngx.arg[2]`. */
  chunk: Buffer | undefined;
  isLast = false;
  logLines = 0;
  spentMs = 0;
  readonly #request: BasicRequest | undefined;
  #responseHeaders: HeaderList | undefined;
  #cleanUps: (() => void)[] | undefined;
  #hasEnded = false;

  constructor(program: Program, phase: Phase, context?: Context, request: BasicRequest | undefined = context?.request) {
    this.program = program;
    this.phase = phase;
    this.context = context;
    this.#request = request;
  }

  static ofSession(program: Program, phase: Phase, session: StreamContext): LuaCall {
    const call = new LuaCall(program, phase);
    call.session = session;
    return call;
  }

  get subject(): Subject | undefined {
    return this.context ?? this.session;
  }

  /** What the call serves has been answered or has gone, so nothing more may be begun for it. */
  get isOver(): boolean {
    if (this.#hasEnded) return true;
    return this.hasFlushed ? this.output.isAbandoned : Boolean(this.context?.response.status ?? this.session?.status);
  }

  get ctx(): Context {
    return this.context ?? this.refuse();
  }

  get request(): BasicRequest {
    return this.#request ?? this.refuse();
  }

  get responseHeaders(): HeaderList {
    this.#responseHeaders ??= this.context?.response.headers ?? new HeaderList();
    return this.#responseHeaders;
  }

  get canAnswer(): boolean {
    return this.phase === 'access' || this.phase === 'content';
  }

  get canWait(): boolean {
    return this.canAnswer || this.phase === 'timer' || this.phase === 'preread';
  }

  refuse(): never {
    throw new Error(`API disabled in the context of ${this.phase}`);
  }

  /** Code that runs during routing may not change the request, which may end up on another route. */
  assertMayChange(): void {
    if (this.phase === 'route') this.refuse();
  }

  get output(): Output {
    if (!this.canAnswer) this.refuse();
    const output = this.#existingOutput ?? new Output();
    outputs.set(this.context ?? this, output);
    return output;
  }

  get hasWritten(): boolean {
    return this.#existingOutput?.hasBegun === true;
  }

  /** What `ngx.status` was set to before there was a reply. */
  get status(): number {
    return this.#existingOutput?.status ?? 0;
  }

  /** `undefined` if the request goes on. */
  get reply(): Reply | undefined {
    return this.answer ?? this.#existingOutput?.reply;
  }

  /** Runs `cleanUp` when the request or session is over, or with neither, when this call ends. */
  defer(cleanUp: () => void): void {
    if (this.subject) afterSubject(this.subject, cleanUp);
    else this.#cleanUps = [...(this.#cleanUps ?? []), cleanUp];
  }

  /** For a call that has waited. No other can have opened anything. */
  end(): void {
    this.#hasEnded = true;
    for (const cleanUp of this.#cleanUps ?? []) cleanUp();
  }

  get #existingOutput(): Output | undefined {
    return this.canAnswer ? outputs.get(this.context ?? this) : undefined;
  }
}
