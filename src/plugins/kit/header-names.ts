// Header names that plugins of several families check or leave out.
import { type Fault, headerKey } from '../../sdk/index.ts';
import { HOP_BY_HOP } from '../../sdk/internal.ts';

/** Whether a header describes a connection or a body's framing, which the gateway decides. `key` is in lower case. */
export const isFraming = (key: string): boolean => key === 'content-length' || HOP_BY_HOP.has(key);

/** Left out when a request is copied to another service. */
export const NOT_COPIED: readonly string[] = [...HOP_BY_HOP, 'content-length', 'expect'];

export function checkHeaderName(field: string, name: string): Fault[] {
  return headerKey(name) === undefined ? [{ field, cause: 'is not a valid header name' }] : [];
}

/** For a field that holds several names, so each fault quotes its own. */
export function checkHeaderNames(field: string, names: readonly string[] = []): Fault[] {
  return names
    .filter((name) => headerKey(name) === undefined)
    .map((name) => ({ field, cause: `${JSON.stringify(name)} is not a valid header name` }));
}
