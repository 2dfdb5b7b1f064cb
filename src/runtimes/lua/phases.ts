// Lua functions as the handlers of a plugin.
import {
  type Awaitable,
  type BodyFilter,
  type Context,
  type Handler,
  type Phases,
  type Reply,
  ReplyError,
  RequestState,
  type StreamPhases,
} from '../../sdk/index.ts';
import { andThen, balancerHooks, heldReplies, type Peer } from '../../sdk/internal.ts';
import { LuaCall, outlivingCalls } from './call.ts';
import type { Program } from './program.ts';
import type { LuaValue } from './vm/values.ts';

const NOTHING = Buffer.alloc(0);

/** Gives the reply as soon as the code has flushed it or has ended. After a flush, the code runs on. */
export function runForReply(call: LuaCall, entry: string, ...args: LuaValue[]): Awaitable<Reply | undefined> {
  const results = call.program.run(call, entry, ...args);
  if (Array.isArray(results)) return call.reply;
  return new Promise((resolve, reject) => {
    const onEnd = (): void => (call.hasFlushed ? call.output.end() : resolve(call.reply));
    const onError = (err: unknown): void => {
      if (!call.hasFlushed) {
        reject(err);
        return;
      }
      if (!call.output.isAbandoned) call.program.source.services.log.error({ err }, 'Lua failed after its reply began');
      call.output.abort();
    };
    const ended = results.then(onEnd, onError);
    call.onFirstFlush = (): void => {
      if (call.context) outlivingCalls.set(call.context, ended);
      call.context?.defer(() => call.output.abort());
      resolve(call.reply);
    };
  });
}

/** As in APISIX, code that writes a reply and does not exit lets the later plugins run, but not the backend. */
export function runAccess(
  program: Program,
  ctx: Context,
  ...entry: [string, ...LuaValue[]]
): Awaitable<Reply | undefined> {
  const call = new LuaCall(program, 'access', ctx);
  return andThen(runForReply(call, ...entry), (answer) => {
    if (answer === undefined) return undefined;
    const isFinal = call.hasExited || call.hasFlushed;
    heldReplies.set(ctx, isFinal ? undefined : answer);
    return isFinal ? answer : undefined;
  });
}

function bodyFilter(program: Program, name: string): BodyFilter {
  const isCutShort = new RequestState<boolean>();
  return (ctx, chunk, last) => {
    if (isCutShort.get(ctx)) return NOTHING;
    const call = new LuaCall(program, 'body_filter', ctx);
    call.chunk = chunk;
    call.isLast = last;
    program.runNow(call, 'phase', name);
    if (call.isLast && !last) isCutShort.set(ctx, true);
    return call.chunk;
  };
}

function runBalancer(program: Program, ctx: Context): Peer | undefined {
  const call = new LuaCall(program, 'balancer', ctx);
  program.runNow(call, 'phase', 'balancer');
  if (call.answer) throw new ReplyError(call.answer.status, 'the balancer phase refused the request');
  return call.peer;
}

/** Adds the `balancer` function to each request that has passed `beforeProxy`. */
function withBalancer(program: Program, beforeProxy: Handler | undefined): Handler {
  return (ctx) => {
    balancerHooks.set(ctx, [...(balancerHooks.get(ctx) ?? []), () => runBalancer(program, ctx)]);
    return beforeProxy?.(ctx);
  };
}

/** `names` are APISIX's phases. */
export function phasesOf(program: Program, names: readonly string[]): Phases {
  const phases: Phases = { dispose: () => program.dispose() };
  for (const name of names) {
    if (name === 'rewrite' || name === 'access' || name === 'before_proxy') {
      // APISIX runs all three in nginx's access phase.
      phases[name] = (ctx) => runAccess(program, ctx, 'phase', name, true);
    } else if (name === 'header_filter') {
      phases[name] = (ctx) => runForReply(new LuaCall(program, name, ctx), 'phase', name);
    } else if (name === 'body_filter' || name === 'delayed_body_filter') {
      phases[name] = bodyFilter(program, name);
      // The filter may change the length, and a wrong one would put the connection out of step.
      phases.delayed_header_filter = (ctx) => ctx.response.headers.delete('content-length');
    } else if (name === 'log') {
      phases.log = (ctx) => void program.runNow(new LuaCall(program, name, ctx), 'phase', name);
    }
  }
  if (names.includes('balancer')) phases.before_proxy = withBalancer(program, phases.before_proxy);
  return phases;
}

export function streamPhasesOf(program: Program, names: readonly string[]): StreamPhases {
  const phases: StreamPhases = { dispose: () => program.dispose() };
  if (names.includes('preread'))
    phases.preread = (session) => runForReply(LuaCall.ofSession(program, 'preread', session), 'preread');
  if (names.includes('log'))
    phases.log = (session) => void program.runNow(LuaCall.ofSession(program, 'log', session), 'phase', 'log');
  return phases;
}
