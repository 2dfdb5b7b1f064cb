import { type Cell, type Context, compileTemplate, definePlugin, RequestState, reply } from '../../sdk/index.ts';
import { withBodyFor } from '../../sdk/internal.ts';
import { checkHeaderName } from '../kit/header-names.ts';

const FORGET_FAILURES_MS = 24 * 60 * 60 * 1000;

const statusList = { type: 'array', minItems: 1, uniqueItems: true } as const;
const threshold = { type: 'integer', minimum: 1, default: 3 } as const;

const schema = {
  type: 'object',
  properties: {
    break_response_code: {
      description: 'The status while the breaker is open.',
      type: 'integer',
      minimum: 200,
      maximum: 599,
    },
    break_response_body: { description: 'The response body while the breaker is open.', type: 'string' },
    break_response_headers: {
      description: 'Headers to send with `break_response_body`.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          key: { description: 'The name.', type: 'string', minLength: 1 },
          value: { description: 'The value, which may hold `$variables`.', type: 'string', minLength: 1 },
        },
        required: ['key', 'value'],
      },
    },
    max_breaker_sec: {
      description: 'The most seconds that the breaker stays open.',
      type: 'integer',
      minimum: 3,
      default: 300,
    },
    unhealthy: {
      description: 'When the circuit breaker opens.',
      type: 'object',
      properties: {
        http_statuses: {
          ...statusList,
          description: "The backend's statuses that count as failures.",
          items: { type: 'integer', minimum: 500, maximum: 599 },
          default: [500],
        },
        failures: { ...threshold, description: 'The number of failures that opens the breaker, each time.' },
      },
      default: {},
    },
    healthy: {
      description: 'When the count of failures is reset.',
      type: 'object',
      properties: {
        http_statuses: {
          ...statusList,
          description: "The backend's statuses that count as successes.",
          items: { type: 'integer', minimum: 200, maximum: 499 },
          default: [200],
        },
        successes: { ...threshold, description: 'Successes needed with no failure between them.' },
      },
      default: {},
    },
  },
  required: ['break_response_code'],
} as const;

const isLive = (cell: Cell): boolean => cell.expiresAt > 0;

/** As in nginx, a backend that could not be reached counts as the 502 or 504 that the client got. */
function backendStatus({ proxy, response }: Context): number | undefined {
  return proxy.status ?? (proxy.tries > 0 && response.source === 'gateway' ? response.status : undefined);
}

export const apiBreaker = definePlugin({
  name: 'api-breaker',
  version: 0.1,
  priority: 1005,
  description: 'Circuit breaker: stops calling a backend for a while after it has failed repeatedly.',
  schema,
  *check({ break_response_headers: headers = [], break_response_body: body }) {
    for (const [at, { key }] of headers.entries()) yield* checkHeaderName(`break_response_headers[${at}].key`, key);
    if (headers.length > 0 && body === undefined) {
      yield {
        severity: 'warning',
        field: 'break_response_headers',
        cause: 'has no effect without break_response_body',
      };
    }
  },
  create(config, scope) {
    const { unhealthy, healthy, break_response_body: body } = config;
    const answer = reply(config.break_response_code, body);
    const written = body === undefined ? [] : (config.break_response_headers ?? []);
    const headers = written.map(({ key, value }) => ({ name: key, ...compileTemplate(value) }));
    // `a` counts failures, and `b` the successes since the last one.
    const history = scope.shared.counters(`${scope.key}/history`);
    // An entry lives for as long as its breaker is open.
    const breakers = scope.shared.counters(`${scope.key}/open`);
    const keys = new RequestState<string>();

    /** This and `countSuccess` give the seconds for which the breaker is open from now, if that changes. */
    function countFailure(cell: Cell, now: number): number | undefined {
      cell.a++;
      cell.b = 0;
      cell.expiresAt = now + config.max_breaker_sec * 1000 + FORGET_FAILURES_MS;
      const rounds = cell.a / unhealthy.failures;
      return Number.isInteger(rounds) ? Math.min(2 ** rounds, config.max_breaker_sec) : undefined;
    }

    function countSuccess(cell: Cell): number | undefined {
      if (cell.a === 0 || ++cell.b < healthy.successes) return undefined;
      cell.expiresAt = 0;
      return 0;
    }

    const refuse = withBodyFor(headers, (ctx) => {
      for (const { name, render } of headers) {
        // A reply has one type, so the last wins.
        if (name.toLowerCase() === 'content-type') ctx.response.headers.delete(name);
        ctx.response.headers.append(name, render(ctx));
      }
      return answer;
    });

    return {
      access(ctx) {
        const key = `${ctx.request.host}${ctx.request.path}`;
        if (breakers.update(key, isLive)) return refuse(ctx);
        keys.set(ctx, key);
        return undefined;
      },
      log(ctx) {
        const key = keys.get(ctx);
        const status = backendStatus(ctx);
        if (key === undefined || status === undefined) return;
        const hasFailed = unhealthy.http_statuses.includes(status);
        if (!hasFailed && !healthy.http_statuses.includes(status)) return;
        const seconds = history.update(key, hasFailed ? countFailure : countSuccess);
        if (seconds === undefined) return;
        breakers.update(key, (cell, now) => {
          cell.expiresAt = now + seconds * 1000;
        });
      },
    };
  },
});
