import { isObject, type JsonObject, messageOf } from '../../../base/json.ts';
import { type Fault, joinField, type Problem } from '../../../base/problem.ts';
import type { PluginEntry } from '../../../model/kubernetes/common.ts';
import { secretValues } from '../../../model/kubernetes/secret.ts';
import { affordsConfig } from '../budgets.ts';
import type { CheckedPlugin, PluginPlacement } from '../environment.ts';
import { notFound } from '../ids.ts';
import { noteSecrets } from '../secret-paths.ts';
import {
  type Gap,
  holdsReference,
  mapReferences,
  type Resolved,
  reportGaps,
  resolveAll,
  SECRET_REFERENCE,
} from '../secrets/references.ts';
import { trespasses } from '../tenancy/plugins.ts';
import type { Translation } from '../translation.ts';
import { compact, member } from '../values.ts';
import { notePluginOrigin } from './origins.ts';
import { resolveReferences } from './references.ts';

/** Where a plugin's configuration came from, so that its problems point there. */
export interface PluginSource {
  /** The field that names the plugin. */
  name: string;
  /** The field of the configuration, or a function that finds it for one of its members. */
  config: string | ((member: string) => string);
  /** The Secret that supplied some values, by dotted path. */
  secret?: { field: string; values: ReadonlyMap<string, string>; written: JsonObject };
}

/** A copy of `target` with a value at a path. A computed member is always an own one, even `__proto__`. */
function withValueAt(target: unknown, [step = '', ...rest]: string[], value: string): JsonObject {
  const object = isObject(target) ? target : {};
  return { ...object, [step]: withValueIn(Object.hasOwn(object, step) ? object[step] : undefined, rest, value) };
}

/** An item of a list goes by its `name`. */
function withValueIn(held: unknown, steps: string[], value: string): unknown {
  if (steps.length === 0) return value;
  const isNamed = (item: unknown): boolean => isObject(item) && item.name === steps[0];
  if (!Array.isArray(held) || !held.some(isNamed)) return withValueAt(held, steps, value);
  return held.map((item) => (isNamed(item) ? withValueIn(item, steps.slice(1), value) : item));
}

const isWithin = (inner: string, outer: string): boolean =>
  inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);

/** Causes of the schema's own, which quote nothing. */
const SAFE_CAUSE = /^(is required|must be (string|number|integer|boolean|array|object)|unknown field.*)$/;

const WITHHELD = 'is not valid (details are withheld, as it uses a Secret)';

const isError = ({ severity }: Problem): boolean => severity === 'error';

function quotesSecret({ cause }: Fault, { secret }: PluginSource, fetched: readonly string[] = []): boolean {
  return [...(secret?.values.values() ?? []), ...fetched].some((value) => value !== '' && cause.includes(value));
}

const fieldIn = ({ config }: PluginSource, inner: string): string =>
  typeof config === 'string' ? joinField(config, inner) : config(inner);

/** Whether the value of a reference may be what the problem is about. */
const concernsReference = (problem: Fault, { references }: Resolved): boolean =>
  problem.field === '' || references.some(({ field }) => overlaps(problem, field));

/** A problem that was found with the values of the references, in words that quote none of them. */
function withoutValues(problem: Problem, resolved: Resolved): Problem {
  const { cause } = problem;
  const mayQuote =
    isError(problem) || concernsReference(problem, resolved) || resolved.found.some((value) => cause.includes(value));
  return mayQuote && !SAFE_CAUSE.test(cause) ? { ...problem, cause: WITHHELD } : problem;
}

/** A key of the Secret may have been renamed, so every member that the user did not write counts too. */
function suppliedPaths(config: unknown, { secret }: PluginSource): string[][] {
  if (!secret) return [];
  const { values, written } = secret;
  const added = Object.keys(isObject(config) ? config : {}).filter((name) => !Object.hasOwn(written, name));
  return [...new Set([...values.keys(), ...added])].map((path) => path.split('.'));
}

/** Collects the plugins of one route, consumer or set. */
export class PluginBuilder {
  readonly plugins: JsonObject = {};
  /** Why the owner must answer 503, if a reference keeps one of its plugins from being built. */
  closed: string | undefined;
  readonly #job: Translation;
  readonly #placement: PluginPlacement;

  constructor(job: Translation, placement: PluginPlacement = 'route') {
    this.#job = job;
    this.#placement = placement;
  }

  get isEmpty(): boolean {
    return Object.keys(this.plugins).length === 0;
  }

  /** Adds the entries of a custom resource's list, but for one that something else replaces. */
  addEntries(entries: readonly PluginEntry[], field: string, replaced?: string): void {
    const last = new Map(entries.filter((entry) => entry.enable !== false).map((entry) => [entry.name, entry]));
    entries.forEach((entry, index) => {
      const at = `${field}[${index}]`;
      if (entry.enable === false) return;
      if (entry.name === replaced) this.#job.warn(at, 'has no effect: authentication replaces it');
      else if (last.get(entry.name) !== entry) this.#job.warn(at, 'has no effect: a later entry has the same name');
      else this.#addEntry(entry, at);
    });
  }

  add(name: string, config: unknown, source: PluginSource): void {
    try {
      this.#build(name, config, source);
    } catch (error) {
      // Caught here, so that the translator goes on to emit the rules that must be closed.
      this.#job.error(source.name, `could not be checked${source.secret ? '' : `: ${messageOf(error)}`}`);
    }
  }

  #build(name: string, config: unknown, source: PluginSource): void {
    const job = this.#job;
    if (!this.isInstalled(name, source.name) || !affordsConfig(job, config, source.name)) return;
    if (holdsReference(config, SECRET_REFERENCE) && member(member(config, '_meta'), 'disable') !== true) {
      this.#buildWithReferences(name, config, source);
      return;
    }
    const checked = this.#check(name, config);
    for (const problem of checked.problems) this.#report(name, problem, source);
    if (!checked.problems.some(isError)) this.#keep(name, config, source, checked);
  }

  #check(name: string, config: unknown): CheckedPlugin {
    const job = this.#job;
    const checked = job.checks.plugin(name, config, this.#placement);
    if (job.tenant === undefined || checked.config === undefined) return checked;
    return { ...checked, problems: [...checked.problems, ...trespasses(job, name, checked.config)] };
  }

  #keep(
    name: string,
    config: unknown,
    source: PluginSource,
    { credentialKey }: CheckedPlugin,
    fetched?: Resolved,
  ): void {
    const job = this.#job;
    const field = typeof source.config === 'string' ? source.config : source.name;
    const known = job.problems.length;
    const kept = resolveReferences(job, name, config, field);
    // A problem with a reference quotes the name in it.
    for (const problem of job.problems.slice(known))
      if (quotesSecret(problem, source, fetched?.found)) problem.cause = WITHHELD;
    this.plugins[name] = kept;
    notePluginOrigin(kept, job.origin, source.name);
    noteSecrets(kept, [...suppliedPaths(config, source), ...(fetched?.references ?? []).map(({ path }) => path)]);
    if (credentialKey !== undefined) job.credentials.push({ plugin: name, key: credentialKey, field });
  }

  #buildWithReferences(name: string, written: unknown, source: PluginSource): void {
    const job = this.#job;
    if (holdsReference(member(written, '_meta'), SECRET_REFERENCE)) {
      job.error(fieldIn(source, '_meta'), 'must not hold a $secret:// reference');
      return;
    }
    const resolved = resolveAll(job, written, SECRET_REFERENCE);
    if (!affordsConfig(job, resolved.found, source.name)) return;
    const checked = resolved.gaps.length === 0 ? this.#check(name, resolved.value) : undefined;
    const problems = checked?.problems.map((problem) => withoutValues(problem, resolved)) ?? [];
    if (checked && !problems.some(isError)) {
      for (const problem of problems) this.#report(name, problem, source);
      this.#keep(name, resolved.value, source, checked, resolved);
      return;
    }
    const own = this.#problemsWhateverTheValues(name, written, resolved);
    for (const problem of own) this.#report(name, problem, source);
    if (own.some(isError)) return;
    const misfits = problems
      .filter(isError)
      .map(
        ({ field, cause }): Gap => ({ state: 'missing', field, cause: `with the value of its reference, ${cause}` }),
      );
    const gaps = [...resolved.gaps, ...misfits].map((gap) => ({ ...gap, field: fieldIn(source, gap.field) }));
    const closed = reportGaps(job, gaps, this.#isCredential(name));
    if (this.#isCredential(name) || gaps.some(({ state }) => state === 'invalid')) return;
    this.closed ??= closed;
    // The engine builds no plugin that has a reference, so an owner that has no `closed` refuses its requests too.
    this.plugins[name] = written;
    noteSecrets(written, suppliedPaths(written, source));
  }

  /** Only these reject the object. They are found with a placeholder for each value. */
  #problemsWhateverTheValues(name: string, written: unknown, resolved: Resolved): Problem[] {
    const { problems } = this.#check(
      name,
      mapReferences(written, SECRET_REFERENCE, () => 'secret'),
    );
    // A choice, such as an algorithm, may decide which other fields are required.
    const isChoiceOpen = problems.some(
      (one) => concernsReference(one, resolved) && one.cause.startsWith('must be one of'),
    );
    return problems.filter((one) => {
      if (isChoiceOpen && one.cause === 'is required') return false;
      return !concernsReference(one, resolved) || SAFE_CAUSE.test(one.cause);
    });
  }

  #isCredential(name: string): boolean {
    return this.#placement === 'consumer' && this.#job.checks.pluginFacts(name)?.type === 'auth';
  }

  /** Reports an error if it is not. */
  isInstalled(name: string, field: string): boolean {
    const { checks } = this.#job;
    if (checks.pluginFacts(name)) return true;
    for (const { cause } of checks.plugin(name, {}, this.#placement).problems)
      this.#job.error(field, cause, 'UnknownPlugin');
    return false;
  }

  /** A credential that cannot be built is revoked. Any other plugin closes its owner. */
  #withhold(name: string, field: string, cause: string): void {
    const job = this.#job;
    if (this.#isCredential(name)) {
      job.unresolved(field, cause);
    } else {
      const closed = job.closeUntilResolved(field, cause);
      this.closed ??= closed;
    }
  }

  #addEntry({ name, config = {}, secretRef }: PluginEntry, at: string): void {
    const source = { name: `${at}.name`, config: `${at}.config` };
    if (!secretRef) {
      this.add(name, config, source);
      return;
    }
    const { lookup, namespace } = this.#job;
    const field = `${at}.secretRef`;
    const secret = lookup.resource('Secret', namespace, secretRef);
    if (!secret) {
      if (this.isInstalled(name, source.name)) this.#withhold(name, field, notFound('Secret', namespace, secretRef));
      return;
    }
    // Past the budget, no more Secrets are decoded.
    if (!affordsConfig(this.#job, {}, field)) return;
    const values = secretValues(secret);
    let merged = config;
    for (const path of [...values.keys()].sort()) merged = withValueAt(merged, path.split('.'), values.get(path) ?? '');
    this.add(name, merged, { ...source, secret: { field, values, written: config } });
  }

  #report(name: string, problem: Problem, source: PluginSource): void {
    const { secret } = source;
    const field = fieldIn(source, problem.field);
    const reason = problem.severity === 'error' ? 'InvalidPluginConfig' : undefined;
    if (!secret) {
      this.#job.report(problem.severity, field, problem.cause, reason);
      return;
    }
    const isSupplied = [...secret.values.keys()].some((path) => overlaps(problem, path));
    const mayLeak = isSupplied || problem.field === '' || quotesSecret(problem, source);
    const cause = mayLeak && !SAFE_CAUSE.test(problem.cause) ? WITHHELD : problem.cause;
    const [top = ''] = problem.field.split(/[.[]/);
    const isSecretsFault = isSupplied || !Object.hasOwn(secret.written, top);
    const described = `with this Secret, ${problem.field || 'the configuration'} ${cause}`;
    if (!isSecretsFault) this.#job.report(problem.severity, field, cause, reason);
    else if (problem.severity === 'error') this.#withhold(name, secret.field, described);
    else this.#job.report(problem.severity, secret.field, described);
  }
}

function overlaps({ field }: Fault, path: string): boolean {
  return isWithin(field, path) || isWithin(path, field);
}

/** Those that are valid of a standalone item's plugins, which it holds by name. */
export function buildPlugins(
  job: Translation,
  plugins: JsonObject,
  placement?: PluginPlacement,
): { plugins: JsonObject; closed?: string } {
  const builder = new PluginBuilder(job, placement);
  for (const [name, config] of Object.entries(plugins)) {
    const field = joinField('plugins', name);
    builder.add(name, config ?? {}, { name: field, config: field });
  }
  return compact({ plugins: builder.plugins, closed: builder.closed });
}
