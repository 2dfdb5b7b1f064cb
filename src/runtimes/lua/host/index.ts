// Everything that Lua can ask of the gateway. Privileges are enforced here, never in Lua, which tenants can change.
import type { Ask, Call, Wait } from '../call.ts';
import type { LuaValue } from '../vm/values.ts';
import { ENCODING_ASKS } from './encodings.ts';
import { GATEWAY_ASKS } from './gateway.ts';
import { OPERATOR_ASKS, OPERATOR_WAITS } from './operator.ts';
import { REGEX_ASKS } from './regex.ts';
import { REQUEST_ASKS, REQUEST_WAITS } from './request.ts';
import { RESPONSE_ASKS } from './response.ts';
import { SCHEMA_ASKS } from './schema.ts';
import { SHARED_ASKS } from './shared.ts';
import { TIME_ASKS, TIME_WAITS } from './time.ts';

const byName = <T>(...groups: Record<string, T>[]): Map<LuaValue, T> => new Map(groups.flatMap(Object.entries<T>));

const ASKS = byName<Ask>(
  ENCODING_ASKS,
  GATEWAY_ASKS,
  REGEX_ASKS,
  REQUEST_ASKS,
  RESPONSE_ASKS,
  SCHEMA_ASKS,
  SHARED_ASKS,
  TIME_ASKS,
);
const WAITS = byName<Wait>(REQUEST_WAITS, TIME_WAITS);
const PRIVILEGED_ASKS = byName<Ask>(OPERATOR_ASKS);
const PRIVILEGED_WAITS = byName<Wait>(OPERATOR_WAITS);
const LONGEST_TENANT_CALL_MS = 60_000;

function find<T>(call: Call, name: LuaValue, open: Map<LuaValue, T>, privileged: Map<LuaValue, T>): T {
  const found = open.get(name) ?? (call.program.source.owner.isOperator ? privileged.get(name) : undefined);
  if (found === undefined) throw new Error(`${String(name)} is only for plugins from the plugin directory`);
  return found;
}

export function ask(call: Call, [name, ...args]: LuaValue[]): LuaValue {
  return find(call, name, ASKS, PRIVILEGED_ASKS)(call, ...args);
}

export function wait(call: Call, [name, ...args]: LuaValue[]): Promise<LuaValue> | undefined {
  if (name === 'stop' || call.failure) return undefined;
  if (!call.canWait) call.refuse();
  const { isDisposed, source } = call.program;
  // Throws, since stopping quietly would admit a request that the code has not finished checking.
  if (call.context?.response.status) throw new Error('the request is over');
  if (isDisposed && call.phase === 'timer') return undefined;
  if (!source.owner.isOperator && performance.now() - call.startedAt > LONGEST_TENANT_CALL_MS) {
    throw new Error(`the Lua code waited for more than ${LONGEST_TENANT_CALL_MS} ms`);
  }
  return find(call, name, WAITS, PRIVILEGED_WAITS)(call, ...args);
}
