// Checks what a module exports, since nothing has checked its types.
import {
  describeFault,
  type Fault,
  isObject,
  type JsonObject,
  messageOf,
  type Phases,
  type Plugin,
  type StreamPhases,
  type StreamPlugin,
  under,
  validateWithDefaults,
} from '../../sdk/index.ts';

/** Gives the cause if the value is wrong. */
type Rule = (value: unknown) => string | undefined;

const rule =
  (cause: string, holds: (value: unknown) => boolean): Rule =>
  (value) =>
    holds(value) ? undefined : cause;
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isText = (value: unknown): value is string => typeof value === 'string';
const callable = rule('must be a function', isFunction);
const number = rule('must be a number', Number.isFinite);
const object = rule('must be an object', isObject);
const texts = rule('must be a list of strings', (value) => Array.isArray(value) && value.every(isText));
const only = (word: string): Rule => rule(`must be "${word}"`, (value) => value === word);

const schema: Rule = (value) => {
  if (!isObject(value)) return 'must be a JSON Schema';
  try {
    validateWithDefaults(value, {});
    return undefined;
  } catch (error) {
    return `is not a valid JSON Schema: ${messageOf(error)}`;
  }
};

const REFERENCES: Record<keyof NonNullable<Plugin['references']>, Rule> = {
  upstreamIds: texts,
  upstreams: texts,
  protoIds: texts,
  plugins: texts,
  publicEndpoints: texts,
};
const references: Rule = (value) =>
  isObject(value) ? faultsOf(value, REFERENCES).map(describeFault).join('; ') || undefined : 'must be an object';

const PLUGIN: Record<keyof Plugin, Rule> = {
  name: rule(
    'must be 1 to 64 letters, digits, "-" and "_"',
    (name) => isText(name) && /^[a-z\d][\w-]{0,63}$/i.test(name),
  ),
  version: number,
  priority: number,
  description: rule('must be a string', isText),
  type: only('auth'),
  controlsAccess: rule('must be a boolean', (value) => typeof value === 'boolean'),
  runPolicy: only('prefer_route'),
  schema,
  consumerSchema: schema,
  metadataSchema: schema,
  attributesSchema: schema,
  secretFields: texts,
  addressFields: texts,
  references,
  sharedKeyFields: texts,
  stream: object,
  variables: rule('must be an object of functions', (all) => isObject(all) && Object.values(all).every(isFunction)),
  check: callable,
  checkCredential: callable,
  checkMetadata: callable,
  credentialKey: callable,
  init: callable,
  destroy: callable,
  useMetadata: callable,
  api: callable,
  tenantEndpoints: callable,
  controlApi: callable,
  create: callable,
};
const STREAM: Record<keyof StreamPlugin, Rule> = { schema, check: callable, create: callable };
const PHASES: Record<keyof Phases, Rule> = {
  rewrite: callable,
  access: callable,
  before_proxy: callable,
  header_filter: callable,
  delayed_header_filter: callable,
  body_filter: callable,
  delayed_body_filter: callable,
  log: callable,
  dispose: callable,
  credentialNames: object,
};
const STREAM_PHASES: Record<keyof StreamPhases, Rule> = { preread: callable, log: callable, dispose: callable };

function faultsOf(given: JsonObject, rules: Record<string, Rule>, required: readonly string[] = []): Fault[] {
  const causeOf = (field: string): string | undefined => {
    if (given[field] === undefined) return required.includes(field) ? 'is required' : undefined;
    if (Object.hasOwn(rules, field)) return rules[field]?.(given[field]);
    if (rules === PLUGIN && Object.hasOwn(PHASES, field)) return 'is a phase, so it belongs in what create returns';
    return `is not one of ${Object.keys(rules).join(', ')}`;
  };
  return [...new Set([...required, ...Object.keys(given)])].flatMap((field) => {
    const cause = causeOf(field);
    return cause === undefined ? [] : [{ field, cause }];
  });
}

function assertPlugin(given: unknown): asserts given is Plugin {
  if (!isObject(given))
    throw new Error('it must have a plugin as its default export: export default definePlugin({ ... })');
  const faults = faultsOf(given, PLUGIN, ['name', 'version', 'priority', 'schema', 'create']);
  if (isObject(given.stream)) faults.push(...under('stream', faultsOf(given.stream, STREAM, ['schema', 'create'])));
  if (faults.length > 0) throw new Error(faults.map(describeFault).join('; '));
}

function refusePromise(result: unknown, hook: string): void {
  if (!(result instanceof Promise)) return;
  result.catch(() => {});
  throw new Error(`${hook} must not be async: await at the top of the module instead`);
}

/** A misspelt `access` would otherwise let every request through. */
function checkedPhases<Made>(phases: Made, rules: Record<string, Rule>): Made {
  refusePromise(phases, 'create');
  if (!isObject(phases)) throw new Error('create must return an object of phases');
  const faults = faultsOf(phases, rules);
  if (faults.length > 0) throw new Error(`in what create returns, ${faults.map(describeFault).join('; ')}`);
  return phases;
}

/** Throws with every member that is wrong. */
export function checkedPlugin(given: unknown): Plugin {
  assertPlugin(given);
  const { stream } = given;
  return {
    ...given,
    init: (host) => refusePromise(given.init?.(host), 'init'),
    create: (config, scope) => checkedPhases(given.create(config, scope), PHASES),
    stream: stream && {
      ...stream,
      create: (config, scope) => checkedPhases(stream.create(config, scope), STREAM_PHASES),
    },
  };
}
