import {
  type Context,
  checkCondition,
  compileCondition,
  compileTemplate,
  definePlugin,
  type Handler,
  type Infer,
  reply,
  under,
} from '../../sdk/index.ts';
import { withBodyFor } from '../../sdk/internal.ts';
import { checkHeaderName } from '../kit/header-names.ts';
import { pause } from '../kit/pause.ts';

const TOO_MANY_DELAYED = reply(503, { error_msg: 'too many requests are being delayed' });

const choiceFields = {
  percentage: {
    description: 'The percentage of requests to affect. By default, all.',
    type: 'integer',
    minimum: 0,
    maximum: 100,
  },
  vars: {
    description: 'Lists of conditions. A request is affected only if it meets all the conditions of one list.',
    type: 'array',
    maxItems: 20,
    items: { type: 'array' },
  },
} as const;

const schema = {
  type: 'object',
  properties: {
    abort: {
      description: 'Answer in place of the backend.',
      type: 'object',
      properties: {
        http_status: { description: 'The status.', type: 'integer', minimum: 200, maximum: 999 },
        body: { description: 'The body, which may hold `$variables`.', type: 'string' },
        headers: {
          description: 'Headers, whose values may hold `$variables`.',
          type: 'object',
          minProperties: 1,
          additionalProperties: { type: ['string', 'number'] },
        },
        ...choiceFields,
      },
      required: ['http_status'],
    },
    delay: {
      description: 'Delay the request.',
      type: 'object',
      properties: { duration: { description: 'Seconds.', type: 'number', minimum: 0 }, ...choiceFields },
      required: ['duration'],
    },
  },
  anyOf: [{ required: ['abort'] }, { required: ['delay'] }],
} as const;

type Config = Infer<typeof schema>;

/** Runs `inject` for the requests that are selected. */
function sometimes({ percentage = 100, vars }: { percentage?: number; vars?: unknown[][] }, inject: Handler): Handler {
  const conditions = vars?.map(compileCondition);
  const isHit = (ctx: Context): boolean =>
    Math.random() * 100 < percentage && (conditions?.some((condition) => condition.test(ctx)) ?? true);
  return withBodyFor(conditions ?? [], (ctx) => (isHit(ctx) ? inject(ctx) : undefined));
}

function aborter(abort: NonNullable<Config['abort']>): Handler {
  const body = abort.body === undefined ? undefined : compileTemplate(abort.body);
  const headers = Object.entries(abort.headers ?? {}).map(([name, value]) => ({
    name,
    ...compileTemplate(String(value)),
  }));
  return withBodyFor([body, ...headers], (ctx) => {
    for (const { name, render } of headers) ctx.response.headers.set(name, render(ctx));
    return reply(abort.http_status, body?.render(ctx));
  });
}

export const faultInjection = definePlugin({
  name: 'fault-injection',
  version: 0.1,
  priority: 11000,
  description: 'Delays or aborts requests, to test how clients cope.',
  schema,
  *check(config) {
    for (const fault of ['abort', 'delay'] as const) {
      for (const [at, vars] of (config[fault]?.vars ?? []).entries()) {
        yield* under(`${fault}.vars[${at}]`, checkCondition(vars));
      }
    }
    for (const name of Object.keys(config.abort?.headers ?? {})) yield* checkHeaderName(`abort.headers.${name}`, name);
  },
  create({ abort, delay }) {
    const stop = abort && sometimes(abort, aborter(abort));
    const wait = delay && sometimes(delay, (ctx) => pause(ctx, delay.duration * 1000, TOO_MANY_DELAYED));
    return { rewrite: stop && wait ? async (ctx) => (await wait(ctx)) ?? stop(ctx) : (stop ?? wait) };
  },
});
