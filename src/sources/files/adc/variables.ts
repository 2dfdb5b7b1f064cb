// `${NAME}` in the strings of ADC documents.
import { isObject } from '../../../base/json.ts';
import type { Path } from '../types.ts';

const VARIABLE = /(\\?)\$\{(\w+)\}/g;

export function usesVariable(document: object, names: readonly string[]): boolean {
  const text = names.length > 0 ? JSON.stringify(document) : '';
  return names.some((name) => text.includes(`\${${name}}`));
}

/** ADC puts nothing for a variable that is not set. That could make a key empty, so here it is refused. */
export function substitute(
  value: unknown,
  path: Path,
  allowedEnv: readonly string[],
  refuse: (path: Path, cause: string) => void,
): unknown {
  const inner = (member: unknown, step: string | number): unknown =>
    substitute(member, [...path, step], allowedEnv, refuse);
  if (Array.isArray(value)) return value.map(inner);
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, inner(member, key)]));
  if (typeof value !== 'string') return value;
  return value.replace(VARIABLE, (written: string, backslash: string, name: string) => {
    if (backslash) return written.slice(1);
    const isAllowed = allowedEnv.includes(name);
    const found = isAllowed && Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (found !== undefined) return found;
    const advice = `allow it with --plugin-env ${name}, or write \\${written} to keep the text`;
    refuse(path, `the environment variable ${name} ${isAllowed ? 'is not set' : `may not be read; ${advice}`}`);
    return written;
  });
}
