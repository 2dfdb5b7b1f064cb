import {
  compileStreamTemplate,
  defineStream,
  reply,
  type StreamContext,
  streamVariable,
  variableText,
} from '../../../sdk/index.ts';
import { pause } from '../../kit/pause.ts';
import { localSlots } from './slots.ts';

const REFUSAL = reply(503);

function compileKey(key: string, isTemplate: boolean): (ctx: StreamContext) => string {
  if (!isTemplate) return (ctx) => variableText(ctx.var(key));
  const template = compileStreamTemplate(key);
  return (ctx) => (template.resolvedCount(ctx) > 0 ? template.render(ctx) : '');
}

/** `limit-conn` on a stream route. */
export const streamLimitConn = defineStream({
  schema: {
    type: 'object',
    properties: {
      conn: { description: 'Sessions of one key that pass at once.', type: 'integer', exclusiveMinimum: 0 },
      burst: { description: 'Further sessions that pass after a delay.', type: 'integer', minimum: 0 },
      default_conn_delay: {
        description: 'Seconds of delay for each `conn` sessions that are already open.',
        type: 'number',
        exclusiveMinimum: 0,
      },
      only_use_default_delay: {
        description: 'Delay by `default_conn_delay` once, however many sessions are open.',
        type: 'boolean',
        default: false,
      },
      key: { description: "What to count by. If it is empty, the client's address.", type: 'string' },
      key_type: {
        description: 'One variable, or text with several.',
        enum: ['var', 'var_combination'],
        default: 'var',
      },
    },
    required: ['conn', 'burst', 'default_conn_delay', 'key'],
  },
  *check({ key, key_type }) {
    if (key_type === 'var' && streamVariable(key) === undefined)
      yield { severity: 'warning', field: 'key', cause: "is not a stream variable, so the client's address is used" };
  },
  create({ conn, burst, default_conn_delay, only_use_default_delay, key, key_type }, scope) {
    const slots = localSlots(scope.shared.counters(scope.key), (err) => {
      scope.log.error({ err }, 'a concurrency slot could not be renewed in Redis');
      return undefined;
    });
    const keyOf = compileKey(key, key_type === 'var_combination');
    return {
      async preread(ctx) {
        const taken = await slots.enter(ctx, keyOf(ctx) || ctx.connection.remoteAddress, conn + burst);
        if (taken === 0) return REFUSAL;
        const rounds = Math.min(Math.floor((taken - 1) / conn), only_use_default_delay ? 1 : Infinity);
        return pause(ctx, rounds * default_conn_delay * 1000, REFUSAL);
      },
    };
  },
});
