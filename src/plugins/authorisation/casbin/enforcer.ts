// From the texts of a model and a policy to a decision that is made in bounded time.
import { createRequire } from 'node:module';
import type { Model } from 'casbin';
import { type Fault, messageOf } from '../../../sdk/index.ts';
import { Budget } from './budget.ts';
import { MATCH_FUNCTIONS, type MatchFunction } from './functions.ts';
import { rewriteMatcher, type SafeMatcher } from './matcher.ts';
import { RoleGraph } from './roles.ts';

/** Throws if it cannot decide within its bounds. */
export type Enforce = (subject: string, object: string, action: string) => boolean;

interface ReadModel {
  /** The library's form, with the rewritten matcher. */
  model: Model;
  matcher: SafeMatcher;
  /** How many values a line of each type has, by type: `p`, `g`, `g2`. */
  widths: Map<string, number>;
}

export const LONGEST_POLICY = 1024 * 1024;
const LONGEST_MODEL = 16 * 1024;
const LONGEST_LINE = 4096;
const MOST_LINES = 10_000;
const MOST_QUOTED_LINES = 1000;
const EFFECTS = [
  'some(where (p.eft == allow))',
  '!some(where (p.eft == deny))',
  'some(where (p.eft == allow)) && !some(where (p.eft == deny))',
  'priority(p.eft) || deny',
];

// `check` and `create` are synchronous, so the library is loaded on first use with `require`.
const casbin = (): typeof import('casbin') => createRequire(import.meta.url)('casbin');
const withoutSpaces = (text: string): string => text.replace(/\s/g, '');

function readModel(text: string): ReadModel {
  if (text.length > LONGEST_MODEL) throw new Error(`is longer than ${LONGEST_MODEL} characters`);
  const { Config, newModel } = casbin();
  const written = Config.newConfigFromText(text);
  const required = (section: string, key: string): string => {
    const value = written.getString(`${section}::${key}`);
    if (value === '') throw new Error(`needs "${key} = ..." under [${section}]`);
    return value;
  };
  const namesIn = (section: string, key: string): string[] => {
    const names = withoutSpaces(required(section, key)).split(',');
    if (!names.every((name) => /^\w+$/.test(name))) throw new Error(`${key} must be a list of names`);
    return names;
  };
  const request = namesIn('request_definition', 'r');
  if (request.length !== 3) throw new Error('r must have three names, for the user, the path and the method');
  const rule = namesIn('policy_definition', 'p');
  const effect = EFFECTS.find((one) => withoutSpaces(one) === withoutSpaces(required('policy_effect', 'e')));
  if (effect === undefined) throw new Error(`e must be one of: ${EFFECTS.join('; ')}`);

  const roles = new Map<string, number>();
  for (let type = 'g'; written.getString(`role_definition::${type}`) !== ''; type = `g${roles.size + 1}`) {
    const width = namesIn('role_definition', type).length;
    if (width !== 2 && width !== 3) throw new Error(`${type} must be "_, _" or "_, _, _"`);
    roles.set(type, width);
  }
  const matcher = rewriteMatcher(required('matchers', 'm'), {
    fields: new Set([...request.map((name) => `r.${name}`), ...rule.map((name) => `p.${name}`)]),
    functions: new Map([
      ...Object.entries(MATCH_FUNCTIONS).map(([name, run]) => [name, run.length] as const),
      ...roles,
    ]),
  });
  const model = newModel();
  model.addDef('r', 'r', request.join(','));
  model.addDef('p', 'p', rule.join(','));
  model.addDef('e', 'e', effect);
  model.addDef('m', 'm', `isInTime() && !!(${matcher.expression})`);
  return { model, matcher, widths: new Map([['p', rule.length], ...roles]) };
}

function valuesOf(line: string): string[] {
  if (line === '' || line.startsWith('#')) return [];
  // The library's parser is slow to start, and only quotes need it.
  if (!line.includes('"')) return line.split(',').map((value) => value.trim());
  return new (casbin().BasicCsvParser)().parse(line)?.[0] ?? [];
}

/** Adds the rules to the model, and returns the roles by type. */
function readPolicy(text: string, { model, widths }: ReadModel): Map<string, RoleGraph> {
  if (text.length > LONGEST_POLICY) throw new Error(`is longer than ${LONGEST_POLICY} characters`);
  const lines = text.trimEnd().split('\n');
  if (lines.length > MOST_LINES) throw new Error(`has more than ${MOST_LINES} lines`);
  if (lines.filter((line) => line.includes('"')).length > MOST_QUOTED_LINES) {
    throw new Error(`has more than ${MOST_QUOTED_LINES} lines with quotes`);
  }
  const rules = model.model.get('p')?.get('p')?.policy;
  const roles = new Map([...widths.keys()].filter((type) => type !== 'p').map((type) => [type, new RoleGraph()]));
  for (const [index, line] of lines.entries()) {
    if (line.length > LONGEST_LINE) throw new Error(`line ${index + 1} is longer than ${LONGEST_LINE} characters`);
    const [type, ...values] = valuesOf(line.trim());
    if (type === undefined) continue;
    const width = widths.get(type);
    if (width === undefined)
      throw new Error(`line ${index + 1} must start with one of ${[...widths.keys()].join(', ')}`);
    if (values.length !== width) throw new Error(`line ${index + 1} must have ${width} values after ${type}`);
    const [member = '', role = '', domain] = values;
    if (type === 'p') rules?.push(values);
    else roles.get(type)?.add(member, role, domain);
  }
  return roles;
}

export function checkTexts(model: string, policy: string): Fault[] {
  let field = 'model';
  try {
    const read = readModel(model);
    field = 'policy';
    readPolicy(policy, read);
    return [];
  } catch (error) {
    return [{ field, cause: messageOf(error) }];
  }
}

export function compileEnforcer(modelText: string, policyText: string): Enforce {
  const read = readModel(modelText);
  const roles = readPolicy(policyText, read);
  const enforcer = new (casbin().Enforcer)();
  enforcer.setModel(read.model);
  enforcer.sortPolicies();

  const budget = new Budget();
  const define = (name: string, run: (...values: unknown[]) => boolean | string): void => {
    // The library copies every function for every rule. `addFunction` is async, but has done its work on return.
    if (read.matcher.expression.includes(`${name}(`)) void enforcer.addFunction(name, run);
  };
  const defineSafe = (name: string, run: MatchFunction): void =>
    define(`safe_${name}`, (...values) => budget.check() && run(...values.map(String)));
  void enforcer.addFunction('isInTime', () => budget.check());
  define('literal', (index) => read.matcher.literals[Number(index)] ?? '');
  define('oneOf', (value, ...choices) => choices.includes(value));
  for (const [name, run] of Object.entries(MATCH_FUNCTIONS)) defineSafe(name, run);
  for (const [type, graph] of roles) defineSafe(type, (member, role, domain) => graph.has(member, role, domain));

  return (subject, object, action) => {
    budget.start();
    return enforcer.enforceSync(subject, object, action);
  };
}
