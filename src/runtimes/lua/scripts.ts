// A route's `filter_func` and `script`, and a plugin's `_meta.pre_function`.
import { type Awaitable, type Condition, type Phases, type Reply, textToBytes } from '../../sdk/index.ts';
import type { PreFunction, ScriptHost, ScriptPlace } from '../../sdk/internal.ts';
import { FaultBudget } from '../budget/fault-budget.ts';
import { LuaCall } from './call.ts';
import { checkFunction, checkScript } from './check.ts';
import { phasesOf, runAccess, runForReply } from './phases.ts';
import { Program } from './program.ts';
import { type Owner, runningRealm } from './realm.ts';
import { type LuaValue, toLua } from './vm/values.ts';

const READS_BODY = /post_arg|request_body|graphql_|get_body|read_body/;
const LATER_SCRIPT_PHASES = ['before_proxy', 'balancer', 'header_filter', 'body_filter', 'delayed_body_filter', 'log'];

// The router gives no notice when it drops a condition.
const droppedFilters = new FinalizationRegistry<{ owner: Owner; id: number }>(({ owner, id }) =>
  runningRealm(owner)?.unload(id),
);

/** Code that is sandboxed with the rest of its namespace's. */
function sandboxed(place: ScriptPlace, name: string, loader: readonly LuaValue[]): Program {
  return new Program({
    owner: { name: place.namespace, isOperator: false },
    services: place,
    budget: new FaultBudget({ ...place, script: name }),
    loader,
  });
}

/** Chunks that each return a function. */
export function tenantFunctions(place: ScriptPlace, name: string, chunks: readonly string[], conf?: unknown): Program {
  return sandboxed(place, name, ['functions', name, chunks.map(textToBytes), toLua(conf)]);
}

export const luaScripts: ScriptHost = {
  checkFilter: (source) => checkFunction(`return ${source}`, 'filter_func'),
  checkRouteScript: checkScript,
  checkPreFunction: (source) => checkFunction(source, 'pre_function'),

  filter(source, place): Condition {
    const program = tenantFunctions(place, 'filter_func', [`return ${source}`]);
    droppedFilters.register(program, { owner: program.source.owner, id: program.id });
    return {
      needsBody: READS_BODY.test(source),
      test: (ctx) => program.runNow(new LuaCall(program, 'route', ctx), 'filter')[0] === true,
      explain: () => 'filter_func returns true',
    };
  },

  preFunction(source, config, place): PreFunction {
    const program = tenantFunctions(place, 'pre_function', [source], config);
    return {
      run(ctx, phase): Awaitable<Reply | undefined> {
        const isEarly = phase === 'rewrite' || phase === 'access' || phase === 'before_proxy';
        if (isEarly) return runAccess(program, ctx, 'pre_function');
        return runForReply(new LuaCall(program, phase, ctx), 'pre_function');
      },
      dispose: () => program.dispose(),
    };
  },

  routeScript(source, place): Phases {
    // Its phases are known only once it has run, and a body filter that is not there should cost nothing.
    const named = LATER_SCRIPT_PHASES.filter((phase) => source.includes(phase));
    return phasesOf(sandboxed(place, 'script', ['script', textToBytes(source)]), ['access', ...named]);
  },
};
