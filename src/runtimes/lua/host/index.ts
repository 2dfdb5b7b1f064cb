// Everything that Lua can ask of the gateway. Privileges are enforced here, never in Lua, which tenants can change.
import type { HostFunctions, LuaCall } from '../call.ts';
import type { LuaValue } from '../vm/values.ts';
import { CRYPTO_FUNCTIONS } from './crypto.ts';
import { ENCODING_FUNCTIONS } from './encodings.ts';
import { GATEWAY_FUNCTIONS } from './gateway.ts';
import { REGEX_FUNCTIONS } from './regex.ts';
import { REQUEST_ASYNC_FUNCTIONS, REQUEST_FUNCTIONS } from './request.ts';
import { RESPONSE_ASYNC_FUNCTIONS, RESPONSE_FUNCTIONS } from './response.ts';
import { SCHEMA_FUNCTIONS } from './schema.ts';
import { SHARED_FUNCTIONS } from './shared.ts';
import { TIME_ASYNC_FUNCTIONS, TIME_FUNCTIONS } from './time.ts';

export const byName = <T>(...groups: Record<string, T>[]): Map<LuaValue, T> =>
  new Map(groups.flatMap(Object.entries<T>));

const OPEN: HostFunctions = {
  now: byName(
    CRYPTO_FUNCTIONS,
    ENCODING_FUNCTIONS,
    GATEWAY_FUNCTIONS,
    REGEX_FUNCTIONS,
    REQUEST_FUNCTIONS,
    RESPONSE_FUNCTIONS,
    SCHEMA_FUNCTIONS,
    SHARED_FUNCTIONS,
    TIME_FUNCTIONS,
  ),
  waiting: byName(REQUEST_ASYNC_FUNCTIONS, RESPONSE_ASYNC_FUNCTIONS, TIME_ASYNC_FUNCTIONS),
};
const LONGEST_TENANT_CALL_MS = 60_000;

function refuse(name: LuaValue): never {
  throw new Error(`${String(name)} is only for plugins from the plugin directory`);
}

export function ask(call: LuaCall, [name, ...args]: LuaValue[]): LuaValue {
  const run = OPEN.now.get(name) ?? call.program.source.owner.privileged?.now.get(name) ?? refuse(name);
  return run(call, ...args);
}

export function wait(call: LuaCall, [name, ...args]: LuaValue[]): Promise<LuaValue> | undefined {
  if (name === 'stop' || call.failure) return undefined;
  if (!call.canWait) call.refuse();
  const { isDisposed, source } = call.program;
  // Throws, since stopping quietly would admit a request that the code has not finished checking.
  if (call.isOver) throw new Error('the request is over');
  if (isDisposed && call.phase === 'timer') return undefined;
  if (!source.owner.isOperator && performance.now() - call.startedAt > LONGEST_TENANT_CALL_MS) {
    throw new Error(`the Lua code waited for more than ${LONGEST_TENANT_CALL_MS} ms`);
  }
  const run = OPEN.waiting.get(name) ?? source.owner.privileged?.waiting.get(name) ?? refuse(name);
  return run(call, ...args);
}
