import {
  type CheckTools,
  checkCondition,
  compileCondition,
  definePlugin,
  type Fault,
  type Handler,
  isObject,
  type PluginScope,
  type Problem,
  reply,
  under,
  validate,
} from '../../sdk/index.ts';
import { withBodyFor } from '../../sdk/internal.ts';
import { LIMIT_ACTIONS, type LimitAction, runAsAction } from './limits/delegation.ts';

const schema = {
  type: 'object',
  properties: {
    rules: {
      description: 'The first rule whose case holds decides.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          case: {
            description: 'Conditions that must all hold. With none, the rule takes every request.',
            type: 'array',
            items: { type: ['array', 'string'] },
            minItems: 1,
          },
          actions: {
            description: 'One pair: `return` and `{code}`, or `limit-count` or `limit-conn` and its configuration.',
            type: 'array',
            items: { type: 'array', minItems: 1 },
          },
        },
        required: ['actions'],
      },
    },
  },
  required: ['rules'],
} as const;

const returnSchema = {
  type: 'object',
  properties: { code: { type: 'integer', minimum: 200, maximum: 599 } },
  required: ['code'],
} as const;

const isLimit = (name: unknown): name is LimitAction => typeof name === 'string' && Object.hasOwn(LIMIT_ACTIONS, name);

function checkAction([name, settings]: unknown[], tools: CheckTools): (Fault | Problem)[] {
  if (name === 'return') {
    const checked = validate(returnSchema, settings);
    return checked.ok ? [] : under('[1]', checked.faults);
  }
  if (!isLimit(name)) return [{ field: '[0]', cause: `unsupported action: ${JSON.stringify(name)}` }];
  if (name === 'limit-count' && isObject(settings) && settings.group !== undefined) {
    return [{ field: '[1].group', cause: 'is not supported in a workflow' }];
  }
  return under('[1]', tools.checkPlugin(name, settings));
}

function compileAction([name, settings]: unknown[], scope: PluginScope, slot: string): Handler | undefined {
  if (isLimit(name)) {
    const { access } = scope.nested(name, settings, slot);
    return access && ((ctx) => runAsAction(name, access, ctx));
  }
  const checked = validate(returnSchema, settings);
  const answer = checked.ok ? reply(checked.value.code, { error_msg: 'rejected by workflow' }) : undefined;
  return () => answer;
}

export const workflow = definePlugin({
  name: 'workflow',
  version: 0.1,
  priority: 1006,
  description: 'Blocks or rate limits requests by condition.',
  schema,
  controlsAccess: true,
  secretFields: ['rules.*.actions.*.*.redis_password', 'rules.*.actions.*.*.sentinel_password'],
  references: { plugins: ['rules.*.actions.*'] },
  *check({ rules }, tools) {
    for (const [index, rule] of rules.entries()) {
      const field = `rules[${index}].actions`;
      yield* under(`rules[${index}].case`, checkCondition(rule.case ?? []));
      for (const [at, action] of rule.actions.entries()) yield* under(`${field}[${at}]`, checkAction(action, tools));
      if (rule.actions.length > 1) yield { severity: 'warning', field, cause: 'only the first action runs' };
    }
  },
  create(config, scope) {
    const rules = config.rules.map(({ case: vars = [], actions: [action] }, at) => ({
      ...compileCondition(vars),
      act: action && compileAction(action, scope, String(at)),
    }));
    return { access: withBodyFor(rules, (ctx) => rules.find((rule) => rule.test(ctx))?.act?.(ctx)) };
  },
});
