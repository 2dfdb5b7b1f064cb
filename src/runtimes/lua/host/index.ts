// Everything that Lua can ask of the gateway. Privileges are enforced here, never in Lua, which tenants can change.
import type { AsyncHostFunction, HostFunction, LuaCall } from '../call.ts';
import type { LuaValue } from '../vm/values.ts';
import { ENCODING_FUNCTIONS } from './encodings.ts';
import { GATEWAY_FUNCTIONS } from './gateway.ts';
import { OPERATOR_ASYNC_FUNCTIONS, OPERATOR_FUNCTIONS } from './operator.ts';
import { REGEX_FUNCTIONS } from './regex.ts';
import { REQUEST_ASYNC_FUNCTIONS, REQUEST_FUNCTIONS } from './request.ts';
import { RESPONSE_FUNCTIONS } from './response.ts';
import { SCHEMA_FUNCTIONS } from './schema.ts';
import { SHARED_FUNCTIONS } from './shared.ts';
import { TIME_ASYNC_FUNCTIONS, TIME_FUNCTIONS } from './time.ts';

const byName = <T>(...groups: Record<string, T>[]): Map<LuaValue, T> => new Map(groups.flatMap(Object.entries<T>));

const FUNCTIONS = byName<HostFunction>(
  ENCODING_FUNCTIONS,
  GATEWAY_FUNCTIONS,
  REGEX_FUNCTIONS,
  REQUEST_FUNCTIONS,
  RESPONSE_FUNCTIONS,
  SCHEMA_FUNCTIONS,
  SHARED_FUNCTIONS,
  TIME_FUNCTIONS,
);
const ASYNC_FUNCTIONS = byName<AsyncHostFunction>(REQUEST_ASYNC_FUNCTIONS, TIME_ASYNC_FUNCTIONS);
const PRIVILEGED_FUNCTIONS = byName<HostFunction>(OPERATOR_FUNCTIONS);
const PRIVILEGED_ASYNC_FUNCTIONS = byName<AsyncHostFunction>(OPERATOR_ASYNC_FUNCTIONS);
const LONGEST_TENANT_CALL_MS = 60_000;

function find<T>(call: LuaCall, name: LuaValue, open: Map<LuaValue, T>, privileged: Map<LuaValue, T>): T {
  const found = open.get(name) ?? (call.program.source.owner.isOperator ? privileged.get(name) : undefined);
  if (found === undefined) throw new Error(`${String(name)} is only for plugins from the plugin directory`);
  return found;
}

export function ask(call: LuaCall, [name, ...args]: LuaValue[]): LuaValue {
  return find(call, name, FUNCTIONS, PRIVILEGED_FUNCTIONS)(call, ...args);
}

export function wait(call: LuaCall, [name, ...args]: LuaValue[]): Promise<LuaValue> | undefined {
  if (name === 'stop' || call.failure) return undefined;
  if (!call.canWait) call.refuse();
  const { isDisposed, source } = call.program;
  // Throws, since stopping quietly would admit a request that the code has not finished checking.
  if (call.context?.response.status) throw new Error('the request is over');
  if (isDisposed && call.phase === 'timer') return undefined;
  if (!source.owner.isOperator && performance.now() - call.startedAt > LONGEST_TENANT_CALL_MS) {
    throw new Error(`the Lua code waited for more than ${LONGEST_TENANT_CALL_MS} ms`);
  }
  return find(call, name, ASYNC_FUNCTIONS, PRIVILEGED_ASYNC_FUNCTIONS)(call, ...args);
}
