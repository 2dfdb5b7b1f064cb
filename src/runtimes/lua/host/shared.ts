// `ngx.shared`. All the dictionaries of one owner live in one of the gateway's, under one quota.
import type { Dictionary, SharedValue } from '../../../sdk/index.ts';
import type { HostFunction, LuaCall } from '../call.ts';
import { asBuffer, asBytes, asNumber, type LuaValue } from '../vm/values.ts';

const TENANT_BYTES = 1024 * 1024;
const OPERATOR_BYTES = 16 * 1024 * 1024;
const MOST_KEYS = 65_536;

function storeOf(call: LuaCall): Dictionary {
  const { owner, services } = call.program.source;
  const shared = services.shared ?? call.refuse();
  return owner.isOperator
    ? shared.dictionary('lua-plugins', OPERATOR_BYTES)
    : shared.dictionary(`lua/${owner.name}`, TENANT_BYTES);
}

const stored = (value: LuaValue): SharedValue =>
  typeof value === 'number' || typeof value === 'boolean' ? value : asBuffer(value);

export const SHARED_FUNCTIONS: Record<string, HostFunction> = {
  shared_get(call, key): LuaValue {
    const value = storeOf(call).get(asBytes(key));
    return Buffer.isBuffer(value) ? value.toString('latin1') : value;
  },
  shared_set: (call, key, value, ttl) => storeOf(call).set(asBytes(key), stored(value), asNumber(ttl ?? 0)),
  shared_add: (call, key, value, ttl) => storeOf(call).add(asBytes(key), stored(value), asNumber(ttl ?? 0)),
  shared_increment: (call, key, by) => storeOf(call).increment(asBytes(key), asNumber(by)),
  shared_ttl: (call, key) => storeOf(call).ttl(asBytes(key)),
  shared_delete: (call, key) => void storeOf(call).delete(asBytes(key)),
  shared_keys: (call) => storeOf(call).keys(MOST_KEYS),
};
