import { isObject, type JsonObject, messageOf } from '../../../base/json.ts';
import { type Fault, joinField, type Problem } from '../../../base/problem.ts';
import type { PluginEntry } from '../../../model/kubernetes/common.ts';
import { secretValues } from '../../../model/kubernetes/secret.ts';
import { affordsConfig } from '../budgets.ts';
import type { PluginPlacement } from '../environment.ts';
import { notFound } from '../ids.ts';
import { trespasses } from '../tenancy/plugins.ts';
import type { Translation } from '../translation.ts';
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
  const held = Object.hasOwn(object, step) ? object[step] : undefined;
  return { ...object, [step]: rest.length === 0 ? value : withValueAt(held, rest, value) };
}

const isWithin = (inner: string, outer: string): boolean =>
  inner === outer || inner.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);

/** Causes of the schema's own, which quote nothing. */
const SAFE_CAUSE = /^(is required|must be (string|number|integer|boolean|array|object)|unknown field.*)$/;

const WITHHELD = 'is not valid (details are withheld, as it uses a Secret)';

function quotesSecret({ cause }: Fault, { secret }: PluginSource): boolean {
  return [...(secret?.values.values() ?? [])].some((value) => value !== '' && cause.includes(value));
}

/** A key of the Secret may have been renamed, so every member that the user did not write counts too. */
function suppliedPaths(config: unknown, { values, written }: NonNullable<PluginSource['secret']>): string[] {
  const added = Object.keys(isObject(config) ? config : {}).filter((name) => !Object.hasOwn(written, name));
  return [...new Set([...values.keys(), ...added])];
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
    const checked = job.checks.plugin(name, config, this.#placement);
    const problems = [...checked.problems];
    if (job.tenant !== undefined && checked.config !== undefined)
      problems.push(...trespasses(job, name, checked.config));
    for (const problem of problems) this.#report(name, problem, source);
    if (problems.some((problem) => problem.severity === 'error')) return;

    const field = typeof source.config === 'string' ? source.config : source.name;
    const known = job.problems.length;
    const resolved = resolveReferences(job, name, config, field);
    // A problem with a reference quotes the name in it.
    for (const problem of job.problems.slice(known)) if (quotesSecret(problem, source)) problem.cause = WITHHELD;
    this.plugins[name] = resolved;
    notePluginOrigin(resolved, job.origin, source.name);
    if (source.secret) job.noteSecrets(this.plugins[name], suppliedPaths(config, source.secret));
    if (checked.credentialKey !== undefined) job.credentials.push({ plugin: name, key: checked.credentialKey, field });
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
    if (this.#placement === 'consumer' && job.checks.pluginFacts(name)?.type === 'auth') {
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
    const { config, secret } = source;
    const field = typeof config === 'string' ? joinField(config, problem.field) : config(problem.field);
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
export function buildPlugins(job: Translation, plugins: JsonObject, placement?: PluginPlacement): JsonObject {
  const builder = new PluginBuilder(job, placement);
  for (const [name, config] of Object.entries(plugins)) {
    const field = joinField('plugins', name);
    builder.add(name, config ?? {}, { name: field, config: field });
  }
  return builder.plugins;
}
