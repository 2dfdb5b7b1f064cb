// Lua functions as the handlers of a plugin.
import { type BodyFilter, type Handler, type Phases, RequestState } from '../../sdk/index.ts';
import { LuaCall, type Phase } from './call.ts';
import type { Program } from './program.ts';

const NOTHING = Buffer.alloc(0);

function handler(program: Program, name: string, phase: Phase): Handler {
  return (ctx) => {
    const call = new LuaCall(program, phase, ctx);
    const results = program.run(call, 'phase', name, call.canAnswer);
    return results instanceof Promise ? results.then(() => call.reply) : call.reply;
  };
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

/** `names` are APISIX's phases. */
export function phasesOf(program: Program, names: readonly string[]): Phases {
  const phases: Phases = { dispose: () => program.dispose() };
  for (const name of names) {
    if (name === 'rewrite' || name === 'access' || name === 'before_proxy') {
      // APISIX runs all three in nginx's access phase.
      phases[name] = handler(program, name, 'access');
    } else if (name === 'header_filter') {
      phases[name] = handler(program, name, name);
    } else if (name === 'body_filter' || name === 'delayed_body_filter') {
      phases[name] = bodyFilter(program, name);
      // The filter may change the length, and a wrong one would put the connection out of step.
      phases.delayed_header_filter = (ctx) => ctx.response.headers.delete('content-length');
    } else if (name === 'log') {
      phases.log = (ctx) => void program.runNow(new LuaCall(program, name, ctx), 'phase', name);
    }
  }
  return phases;
}
