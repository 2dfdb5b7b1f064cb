// One call into Lua: what it may see and do, and what it has produced.
import {
  type Context,
  HeaderList,
  type Logger,
  type PluginHost,
  type PluginScope,
  type Reply,
  type Request,
  reply,
  type SharedState,
} from '../../sdk/index.ts';
import type { Program } from './program.ts';
import type { LuaValue } from './vm/values.ts';

/** As `ngx.get_phase` names them. */
export type Phase = 'init_worker' | 'route' | 'access' | 'content' | 'header_filter' | 'body_filter' | 'log' | 'timer';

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

const MOST_OUTPUT_BYTES = 16 * 1024 * 1024;

export class LuaCall {
  readonly program: Program;
  readonly phase: Phase;
  readonly context: Context | undefined;
  readonly startedAt = performance.now();
  /** What `ngx.status` was set to before there was a reply. */
  status = 0;
  /** What `ngx.say` and `ngx.print` wrote. */
  output: string | undefined;
  /** A reply that the code asked for in another way. */
  answer: Reply | undefined;
  /** Ends the request at the next turn, whatever the code would do with an error. */
  failure: Error | undefined;
  /** `ngx.arg[1]` and `ngx.arg[2]`. */
  chunk: Buffer | undefined;
  isLast = false;
  logLines = 0;
  spentMs = 0;
  readonly #request: BasicRequest | undefined;
  #responseHeaders: HeaderList | undefined;

  constructor(program: Program, phase: Phase, context?: Context, request: BasicRequest | undefined = context?.request) {
    this.program = program;
    this.phase = phase;
    this.context = context;
    this.#request = request;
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
    return this.canAnswer || this.phase === 'timer';
  }

  refuse(): never {
    throw new Error(`API disabled in the context of ${this.phase}`);
  }

  /** Code that runs during routing may not change the request, which may end up on another route. */
  assertMayChange(): void {
    if (this.phase === 'route') this.refuse();
  }

  write(bytes: string): void {
    if (!this.canAnswer) this.refuse();
    const output = (this.output ?? '') + bytes;
    if (output.length > MOST_OUTPUT_BYTES) throw new Error(`a reply from Lua may have ${MOST_OUTPUT_BYTES} bytes`);
    this.output = output;
  }

  /** `undefined` if the request goes on. */
  get reply(): Reply | undefined {
    if (this.answer || this.output === undefined) return this.answer;
    return reply(this.status || 200, Buffer.from(this.output, 'latin1'));
  }
}
