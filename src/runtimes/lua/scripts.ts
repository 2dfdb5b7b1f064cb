// A route's `filter_func` and a plugin's `_meta.pre_function`.
import { type Awaitable, type Condition, type Reply, textToBytes } from '../../sdk/index.ts';
import type { PreFunction, ScriptHost, ScriptPlace } from '../../sdk/internal.ts';
import { andThen } from '../../sdk/internal.ts';
import { FaultBudget } from '../budget/fault-budget.ts';
import { LuaCall } from './call.ts';
import { checkFunction } from './check.ts';
import { Program } from './program.ts';
import { type Owner, runningRealm } from './realm.ts';
import { toLua } from './vm/values.ts';

const READS_BODY = /post_arg|request_body|graphql_|get_body|read_body/;

// The router gives no notice when it drops a condition.
const droppedFilters = new FinalizationRegistry<{ owner: Owner; id: number }>(({ owner, id }) =>
  runningRealm(owner)?.unload(id),
);

/** Chunks that each return a function, sandboxed with the rest of their namespace's code. */
export function tenantFunctions(place: ScriptPlace, name: string, chunks: readonly string[], conf?: unknown): Program {
  return new Program({
    owner: { name: place.namespace, isOperator: false },
    services: place,
    budget: new FaultBudget({ ...place, script: name }),
    loader: ['functions', name, chunks.map(textToBytes), toLua(conf)],
  });
}

export const luaScripts: ScriptHost = {
  checkFilter: (source) => checkFunction(`return ${source}`, 'filter_func'),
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
        const call = new LuaCall(program, isEarly ? 'access' : phase, ctx);
        return andThen(program.run(call, 'pre_function'), () => call.reply);
      },
      dispose: () => program.dispose(),
    };
  },
};
