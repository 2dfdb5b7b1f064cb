// What the code may know of the gateway: its log, its modules, and the objects that the request matched.
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { servingThread } from '../../../sdk/internal.ts';
import type { HostFunction, LuaCall } from '../call.ts';
import { moduleText } from '../library/index.ts';
import { realmOf } from '../realm.ts';
import { asBytes, asNumber, asText, type LuaValue, toLua } from '../vm/values.ts';

const LONGEST_LOG_LINE = 4096;
const MOST_LOG_LINES = 100;
/** Other fields can hold what came from a Secret, perhaps of another namespace. */
const PUBLIC_FIELDS = new Set(
  'name desc labels uri uris host hosts methods priority service_id upstream_id username group_id'.split(' '),
);

function visible({ program }: LuaCall, object: object): object {
  if (program.source.owner.isOperator) return object;
  return Object.fromEntries(Object.entries(object).filter(([field]) => PUBLIC_FIELDS.has(field)));
}

function consumer(call: LuaCall): LuaValue {
  const identity = call.session ? undefined : call.ctx.identity;
  if (identity === undefined) return undefined;
  const { username, labels } = identity.consumer;
  const isOperator = call.program.source.owner.isOperator;
  return toLua({
    ...visible(call, identity.consumer),
    consumer_name: username,
    custom_id: labels?.custom_id,
    credential_id: identity.credentialId,
    auth_conf: isOperator && 'credential' in identity ? identity.credential : undefined,
  });
}

export const GATEWAY_FUNCTIONS: Record<string, HostFunction> = {
  phase: ({ phase }) => (phase === 'route' ? 'access' : phase),
  is_operator: ({ program }) => program.source.owner.isOperator,
  module: ({ program }, name) => moduleText(asBytes(name), program.source.owner.isOperator),
  request_slot: ({ program, subject }) => subject && realmOf(program.source.owner).slotFor(subject),
  subsystem: ({ program, session }) =>
    session ? 'stream' : ((program.source.parent ?? program).source.subsystem ?? 'http'),
  program_slot: ({ program }) => realmOf(program.source.owner).programs.get((program.source.parent ?? program).id),
  worker: () => ({ id: servingThread.index, count: servingThread.count, pid: process.pid }),
  log(call, level, bytes): LuaValue {
    if (++call.logLines > MOST_LOG_LINES) return undefined;
    const severity = asNumber(level);
    const method = severity <= 4 ? 'error' : severity === 5 ? 'warn' : severity <= 7 ? 'info' : 'debug';
    const message = asText(asBytes(bytes).slice(0, LONGEST_LOG_LINE));
    return void call.program.source.services.log[method]({ route: call.subject?.route?.id }, message);
  },
  route(call): LuaValue {
    const { route } = call.session ?? call.ctx;
    return toLua(route && { value: { ...visible(call, route.value), id: route.id } });
  },
  consumer,
  conf_version: ({ program }) => program.id,
  hostname: () => hostname(),
  ip_version: (_, address) => isIP(asBytes(address)),
};
