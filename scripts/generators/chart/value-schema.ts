// The pieces from which the chart's values are described.

/** JSON Schema, draft 7. */
export type Rule = Record<string, unknown>;

interface Member {
  /** `helm upgrade --reuse-values` from an earlier release leaves it out, so the templates must do without it. */
  isAddition?: boolean;
}

export interface Value extends Member {
  description: string;
  rule: Rule;
  /** Without it, the value may be left out. */
  fallback?: unknown;
}

export interface Group extends Member {
  members: Record<string, Value | Group>;
}

export const value = (rule: Rule, fallback: unknown, description: string): Value => ({ description, rule, fallback });
export const optional = (rule: Rule, description: string): Value => ({ description, rule });
export const group = (members: Group['members']): Group => ({ members });
export const addition = <M extends Member>(member: M): M => ({ ...member, isAddition: true });

export const boolean: Rule = { type: 'boolean' };
export const text: Rule = { type: 'string', minLength: 1 };
/** A piece of a Kubernetes object, which the API server checks. */
export const object: Rule = { type: 'object' };
export const texts: Rule = { type: 'object', additionalProperties: { type: 'string' } };
export const matching = (pattern: RegExp): Rule => ({ type: 'string', pattern: pattern.source });
export const oneOf = (...choices: string[]): Rule => ({ type: 'string', enum: choices });
export const either = (...rules: Rule[]): Rule => ({ anyOf: rules });
export const integer = (minimum: number, maximum?: number): Rule => ({ type: 'integer', minimum, maximum });
export const listOf = (items: Rule): Rule => ({ type: 'array', items });
export const setOf = (items: Rule): Rule => ({ ...listOf(items), uniqueItems: true });

export function record(properties: Record<string, Rule>, required: string[] = []): Rule {
  return { type: 'object', additionalProperties: false, ...(required.length > 0 && { required }), properties };
}

export const isGroup = (member: Value | Group): member is Group => 'members' in member;

/** Nothing in an addition is required, since `--reuse-values` with `--set` gives only a part of it. */
export function ruleOf(member: Value | Group, isInAddition = false): Rule {
  if (!isGroup(member)) return { description: member.description, ...member.rule };
  const members = Object.entries(member.members);
  const isAdded = isInAddition || member.isAddition === true;
  const isRequired = (one: Value | Group): boolean =>
    !isAdded && !one.isAddition && (isGroup(one) || one.fallback !== undefined);
  const required = members.filter(([, one]) => isRequired(one)).map(([name]) => name);
  return record(Object.fromEntries(members.map(([name, one]) => [name, ruleOf(one, isAdded)])), required);
}
