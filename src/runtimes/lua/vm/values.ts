// All that crosses between JavaScript and Lua is copied, and is plain data.
import { bytesToText, isObject, textToBytes } from '../../../sdk/index.ts';
import type { Machine } from './machine.ts';

/** A string holds one byte in each character. `undefined` is `nil`, and `null` is `ngx.null`. */
export type LuaValue = undefined | null | boolean | number | string | LuaValue[] | LuaTable;
export interface LuaTable {
  [key: string]: LuaValue;
}

export const REGISTRY = -1_001_000;
/** Where the registry keeps the metatable that marks a table as a list. */
const LIST_MARK = -1n;
const TYPES = ['nil', 'boolean', 'null', 'number', 'string', 'table', 'function', 'userdata', 'thread'] as const;
const DEEPEST = 128;
const MOST_BYTES = 64 * 1024 * 1024;
const BYTES_PER_VALUE = 64;

export function push(machine: Machine, thread: number, value: LuaValue, depth = 0): void {
  const { api } = machine;
  if (depth > DEEPEST) throw new Error(`a value is nested more than ${DEEPEST} deep`);
  if (!api.lua_checkstack(thread, 4)) throw new Error('not enough memory');
  if (typeof value === 'string') machine.pushString(thread, value);
  else if (typeof value === 'number') api.lua_pushnumber(thread, value);
  else if (typeof value === 'boolean') api.lua_pushboolean(thread, Number(value));
  else if (value === undefined) api.lua_pushnil(thread);
  else if (value === null) api.lua_pushlightuserdata(thread, 0);
  else if (Array.isArray(value)) {
    api.lua_createtable(thread, value.length, 0);
    for (const [at, item] of value.entries()) {
      push(machine, thread, item, depth + 1);
      api.lua_rawseti(thread, -2, BigInt(at + 1));
    }
    api.lua_rawgeti(thread, REGISTRY, LIST_MARK);
    api.lua_setmetatable(thread, -2);
  } else {
    api.lua_createtable(thread, 0, 0);
    for (const [key, member] of Object.entries(value)) {
      machine.pushString(thread, key);
      push(machine, thread, member, depth + 1);
      api.lua_rawset(thread, -3);
    }
  }
}

/** Copies values off a stack. One table may be reached many times, so the size of the copy has a bound of its own. */
class Copy {
  readonly #machine: Machine;
  readonly #thread: number;
  #bytes = 0;

  constructor(machine: Machine, thread: number) {
    this.#machine = machine;
    this.#thread = thread;
  }

  value(index: number, depth: number): LuaValue {
    const { api } = this.#machine;
    this.#bytes += BYTES_PER_VALUE;
    if (this.#bytes > MOST_BYTES) throw new Error('a value is too large to leave Lua');
    const type = TYPES[api.lua_type(this.#thread, index)];
    switch (type) {
      case 'string': {
        const bytes = this.#machine.readString(this.#thread, index);
        this.#bytes += bytes.length;
        return bytes;
      }
      case 'number':
        return api.lua_tonumberx(this.#thread, index, 0);
      case 'boolean':
        return api.lua_toboolean(this.#thread, index) !== 0;
      case 'nil':
        return undefined;
      case 'null':
        return null;
      case 'table':
        return this.#table(index, depth);
      default:
        throw new Error(`Cannot serialise ${type}: type not supported`);
    }
  }

  #table(index: number, depth: number): LuaValue {
    const { api } = this.#machine;
    const thread = this.#thread;
    if (depth > DEEPEST || !api.lua_checkstack(thread, 4)) throw new Error('Cannot serialise, excessive nesting');
    const top = api.lua_gettop(thread);
    const entries: [LuaValue, LuaValue][] = [];
    let length = 0;
    for (api.lua_pushnil(thread); api.lua_next(thread, index); api.lua_settop(thread, top + 1)) {
      const key = this.value(top + 1, depth + 1);
      if (typeof key !== 'string' && typeof key !== 'number') throw new Error('table key must be a number or string');
      length = typeof key === 'number' && Number.isInteger(key) && key > 0 ? Math.max(length, key) : Infinity;
      entries.push([key, this.value(top + 2, depth + 1)]);
    }
    if (length === 0 ? this.#isMarkedAsList(index, top) : length <= Math.max(10, entries.length * 2)) {
      const list = new Array<LuaValue>(length).fill(null);
      for (const [key, item] of entries) list[Number(key) - 1] = item;
      return list;
    }
    return Object.fromEntries(entries);
  }

  #isMarkedAsList(index: number, top: number): boolean {
    const { api } = this.#machine;
    if (!api.lua_getmetatable(this.#thread, index)) return false;
    api.lua_rawgeti(this.#thread, REGISTRY, LIST_MARK);
    const isMarked = api.lua_rawequal(this.#thread, -1, -2) !== 0;
    api.lua_settop(this.#thread, top);
    return isMarked;
  }
}

/** The `count` values at the top of a stack. */
export function readTop(machine: Machine, thread: number, count: number): LuaValue[] {
  const copy = new Copy(machine, thread);
  const values: LuaValue[] = [];
  for (let top = machine.api.lua_gettop(thread), at = top - count + 1; at <= top; at++) values.push(copy.value(at, 0));
  return values;
}

function recode(value: unknown, convert: (text: string) => string): LuaValue {
  if (typeof value === 'string') return convert(value);
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => recode(item, convert));
  if (!isObject(value)) return undefined;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [convert(key), recode(member, convert)]));
}

/** Data whose strings are text, with those as UTF-8 bytes. */
export const toLua = (value: unknown): LuaValue => recode(value, textToBytes);
export const fromLua = (value: LuaValue): LuaValue => recode(value, bytesToText);

export function asBytes(value: LuaValue): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return String(value);
  throw new Error(`string expected, got ${value === undefined ? 'nil' : typeof value}`);
}

export const asText = (value: LuaValue): string => bytesToText(asBytes(value));
export const asBuffer = (value: LuaValue): Buffer => Buffer.from(asBytes(value), 'latin1');

export function asNumber(value: LuaValue): number {
  const number = typeof value === 'string' && value !== '' ? Number(value) : value;
  if (typeof number !== 'number' || !Number.isFinite(number)) throw new Error('number expected');
  return number;
}

/** Anything but a table with named members reads as an empty one. */
export function asTable(value: LuaValue): LuaTable {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? value : {};
}

/** A value, or a list of values, as a list. */
export function asList(value: LuaValue): LuaValue[] {
  if (Array.isArray(value)) return value;
  return value === undefined || typeof value === 'object' ? [] : [value];
}
