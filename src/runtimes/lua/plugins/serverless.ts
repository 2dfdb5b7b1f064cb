import { definePlugin, type Plugin } from '../../../sdk/index.ts';
import { checkFunction } from '../check.ts';
import { phasesOf } from '../phases.ts';
import { tenantFunctions } from '../scripts.ts';

const schema = {
  type: 'object',
  properties: {
    phase: {
      description: 'When the functions run.',
      type: 'string',
      enum: ['rewrite', 'access', 'header_filter', 'body_filter', 'log', 'before_proxy'],
      default: 'access',
    },
    functions: {
      description: 'Lua chunks that each return a function of `conf` and `ctx`. They run in order until one answers.',
      type: 'array',
      items: { type: 'string' },
      minItems: 1,
    },
  },
  required: ['functions'],
} as const;

function serverless(name: string, priority: number, when: string): Plugin {
  return definePlugin({
    name,
    version: 0.1,
    priority,
    description: `Runs sandboxed Lua functions ${when} the other plugins of a phase.`,
    // The functions may be all that guards a route.
    controlsAccess: true,
    schema,
    *check({ functions }) {
      for (const [at, source] of functions.entries()) {
        const cause = checkFunction(source, name);
        if (cause !== undefined) yield { field: `functions[${at}]`, cause };
      }
    },
    create(config, { owner, log, shared, metrics }) {
      const place = { namespace: owner.origin.namespace, log, shared, metrics };
      return phasesOf(tenantFunctions(place, name, config.functions, config), [config.phase]);
    },
  });
}

export const serverlessPreFunction = serverless('serverless-pre-function', 10_000, 'before');
export const serverlessPostFunction = serverless('serverless-post-function', -2000, 'after');
