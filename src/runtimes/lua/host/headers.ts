// Header lists as Lua sees them: values are bytes, and a repeated name has a list.
import { HeaderList, headerKey } from '../../../sdk/index.ts';
import { percentEncodeByte } from '../../../sdk/internal.ts';
import { asBytes, asList, asTable, type LuaTable, type LuaValue } from '../vm/values.ts';

const CONTROL = /[^\t\x20-\x7e\x80-\xff]/g;
const MOST_FIELDS = 1000;
const MOST_BYTES = 256 * 1024;

export function headerTable({ wire }: HeaderList, keepCase: boolean): LuaTable {
  const table: LuaTable = Object.create(null);
  for (let at = 0; at < wire.length; at += 3) {
    const name = wire[keepCase ? at + 1 : at] ?? '';
    const earlier = table[name];
    if (Array.isArray(earlier)) earlier.push(wire[at + 2]);
    else table[name] = earlier === undefined ? wire[at + 2] : [earlier, wire[at + 2]];
  }
  return table;
}

export function headerValue({ wire }: HeaderList, name: LuaValue): LuaValue {
  const key = headerKey(asBytes(name));
  const values: LuaValue[] = [];
  for (let at = 0; at < wire.length; at += 3) if (wire[at] === key) values.push(wire[at + 2]);
  return values.length > 1 ? values : values[0];
}

/** No value removes the header. */
export function writeHeader(headers: HeaderList, given: LuaValue, values: LuaValue, append: LuaValue): undefined {
  const name = asBytes(given);
  const key = headerKey(name);
  if (key === undefined) throw new Error(`${JSON.stringify(name.slice(0, 100))} is not a valid header name`);
  if (!append) headers.delete(name);
  let size = headers.wire.reduce((sum, part) => sum + part.length, 0);
  for (const value of asList(values)) {
    const bytes = typeof value === 'boolean' ? String(value) : asBytes(value);
    size += name.length + bytes.length;
    if (size > MOST_BYTES || headers.wire.length >= MOST_FIELDS * 3) throw new Error('the headers are too large');
    headers.wire.push(key, name, bytes.replace(CONTROL, percentEncodeByte));
  }
}

export function headerList(table: LuaValue): HeaderList {
  const headers = new HeaderList();
  for (const [name, values] of Object.entries(asTable(table))) writeHeader(headers, name, values, true);
  return headers;
}
