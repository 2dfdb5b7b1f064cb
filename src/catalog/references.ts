// APISIX's `$env://` references. Translation resolves `$secret://`, so one that is still here has no value.
import { isObject, type JsonObject, parseJson } from '../base/json.ts';
import { type Fault, joinField } from '../base/problem.ts';

/** The variables that the operator lets configuration name, with the values of those that are set. */
export type NamedVariables = ReadonlyMap<string, string | undefined>;

const REFERENCE = /^\$(env|secret):\/\/([^/]*)(?:\/(.*))?$/is;

export function resolveText(
  text: string,
  variables: NamedVariables,
  flag = '--plugin-env',
): { value: string } | { cause: string } {
  const [, kind, name = '', member] = REFERENCE.exec(text) ?? [];
  if (kind === undefined) return { value: text };
  if (kind.toLowerCase() === 'secret') return { cause: 'names a secret that has no value here' };
  if (!variables.has(name)) return { cause: `names the variable ${name}, which ${flag} does not allow` };
  const whole = variables.get(name);
  if (whole === undefined) return { cause: `names the variable ${name}, which is not set` };
  if (!member) return { value: whole };
  const members = parseJson(whole);
  const value = isObject(members) ? members[member] : undefined;
  return typeof value === 'string'
    ? { value }
    : { cause: `the variable ${name} holds no JSON with a string ${member}` };
}

/** A reference that cannot be resolved is a fault, since its own text must never serve as a key or a password. */
export function resolveEnvReferences(
  config: JsonObject,
  variables: NamedVariables,
): { resolved: JsonObject; faults: Fault[] } {
  const faults: Fault[] = [];
  const members = (object: JsonObject, parent: string): JsonObject =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [name, resolve(value, joinField(parent, name))]));
  const resolve = (value: unknown, field: string): unknown => {
    if (Array.isArray(value)) return value.map((item, index) => resolve(item, `${field}[${index}]`));
    if (isObject(value)) return members(value, field);
    if (typeof value !== 'string') return value;
    const outcome = resolveText(value, variables);
    if ('value' in outcome) return outcome.value;
    faults.push({ field, cause: outcome.cause });
    return value;
  };
  return { resolved: members(config, ''), faults };
}
