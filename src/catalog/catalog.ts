import { fitEmptyTables } from '../base/empty-tables.ts';
import { isObject, type JsonObject, messageOf } from '../base/json.ts';
import { type Fault, type Problem, under } from '../base/problem.ts';
import type { Schema } from '../base/schema.ts';
import { unknownFields, validate, validateWithDefaults } from '../base/validate.ts';
import { FILTERS_PLUGIN } from '../model/filters.ts';
import { type PluginMeta, pluginMetaSchema } from '../model/plugin-set.ts';
import { checkCondition } from '../sdk/condition.ts';
import type { Findings, Plugin } from '../sdk/plugin.ts';
import type { ScriptHost } from '../sdk/scripts.ts';
import { whyAbsent } from './absent.ts';
import { type NamedVariables, resolveEnvReferences } from './references.ts';

/** Where a plugin's configuration was written. On a consumer, an auth plugin's is a credential. */
export type Placement = 'route' | 'stream' | 'consumer' | 'metadata' | 'attributes';

export interface ParsedConfig {
  /** Absent if any problem is an error. */
  usable?: { plugin: Plugin; config: unknown; meta: PluginMeta };
  problems: Problem[];
}

const ANY_OBJECT = { type: 'object' } as const;
const WITH_META = { type: 'object', properties: { _meta: pluginMetaSchema } } as const;
const NO_FIELDS = { type: 'object', properties: {} } as const;

const NO_LUA = 'needs Lua, which is not installed';
const refuseScript = (): never => {
  throw new Error(NO_LUA);
};
const NO_SCRIPTS: ScriptHost = {
  checkFilter: () => NO_LUA,
  checkPreFunction: () => NO_LUA,
  checkRouteScript: () => NO_LUA,
  routeScript: refuseScript,
  filter: refuseScript,
  preFunction: refuseScript,
};

const asError = (fault: Fault): Problem => ({ severity: 'error', ...fault });
const rejected = (faults: Fault[]): ParsedConfig => ({ problems: faults.map(asError) });

function checkStreamMeta(meta: PluginMeta): Problem[] {
  const severities = [
    ['filter', 'error'],
    ['pre_function', 'error'],
    ['error_response', 'warning'],
  ] as const;
  return severities
    .filter(([name]) => meta[name] !== undefined)
    .map(([name, severity]) => ({ severity, field: `_meta.${name}`, cause: 'does not apply to a stream route' }));
}

/** The plugins that are installed, and the one place that reads their configuration. */
export class PluginCatalog {
  /** What runs `filter_func`, `script` and `_meta.pre_function`. */
  readonly scripts: ScriptHost;
  /** What runs `filters`. It is kept apart, so that no list shows it and no configuration can name it. */
  readonly filters: Plugin | undefined;
  /** Those that `$env://` may name in a plugin's configuration. */
  readonly variables: NamedVariables;
  readonly #plugins = new Map<string, Plugin>();
  readonly #removedGuards = new Set<string>();
  #attributes: JsonObject | undefined;

  /** A later plugin replaces an earlier one of the same name. `attributes` is `plugin_attr`, where it is known. */
  constructor(
    plugins: Iterable<Plugin>,
    attributes?: JsonObject,
    variables: NamedVariables = new Map(),
    scripts = NO_SCRIPTS,
  ) {
    this.scripts = scripts;
    this.variables = variables;
    this.#attributes = attributes;
    for (const plugin of plugins) this.#plugins.set(plugin.name, plugin);
    this.filters = this.#plugins.get(FILTERS_PLUGIN);
    this.#plugins.delete(FILTERS_PLUGIN);
  }

  setAttributes(attributes: JsonObject): void {
    this.#attributes = attributes;
  }

  get(name: string): Plugin | undefined {
    return this.#plugins.get(name);
  }

  /** With no plugin, removes the name. */
  set(name: string, plugin: Plugin | undefined): void {
    const previous = this.#plugins.get(name);
    if (!plugin && (previous?.type === 'auth' || previous?.controlsAccess)) this.#removedGuards.add(name);
    if (plugin) this.#plugins.set(name, plugin);
    else this.#plugins.delete(name);
  }

  /** Whether a plugin of this name controlled access when it was removed. */
  wasGuard(name: string): boolean {
    return this.#removedGuards.has(name);
  }

  values(): Iterable<Plugin> {
    return this.#plugins.values();
  }

  /** The `uri` of each public endpoint that a tenant may expose. */
  tenantEndpoints(): string[] {
    return [...this.values()].flatMap((plugin) => {
      if (!plugin.tenantEndpoints) return [];
      const { usable } = this.parseFor(plugin, this.#attributes?.[plugin.name], 'attributes');
      return usable ? plugin.tenantEndpoints(usable.config) : [];
    });
  }

  /** Validates a configuration and fills in its defaults. Fields in problems are relative to the configuration. */
  parse(name: string, written: unknown, placement: Placement = 'route'): ParsedConfig {
    const plugin = this.#plugins.get(name);
    if (!plugin) {
      return rejected([{ field: '', cause: whyAbsent(name, this.#plugins.keys()) }]);
    }
    return this.parseFor(plugin, written, placement);
  }

  /** The same for a plugin that need not be in the catalog. */
  parseFor(plugin: Plugin, written: unknown, placement: Placement): ParsedConfig {
    const given = fitEmptyTables(WITH_META, written ?? {});
    if (!isObject(given)) return rejected([{ field: '', cause: 'must be object' }]);
    const { _meta, ...fields } = given;
    const meta = validate(pluginMetaSchema, _meta ?? {});
    if (!meta.ok) return rejected(under('_meta', meta.faults));
    // As in APISIX, a copy that only switches a plugin off needs none of its required fields.
    if (meta.value.disable) return { usable: { plugin, config: undefined, meta: meta.value }, problems: [] };

    if (placement === 'stream' && !plugin.stream) {
      const others = [...this.values()].filter(({ stream }) => stream).map((other) => other.name);
      return rejected([{ field: '', cause: `does not run on a stream route; these do: ${others.sort().join(', ')}` }]);
    }
    const { resolved, faults } = resolveEnvReferences(fields, this.variables);
    if (faults.length > 0) return rejected(faults);
    const { config, problems } = this.#parseFields(plugin, resolved, placement);
    if (placement === 'stream') problems.push(...checkStreamMeta(meta.value));
    else problems.push(...under('_meta', this.#checkMeta(meta.value)).map(asError));
    if (problems.some((problem) => problem.severity === 'error')) return { problems };
    return { usable: { plugin, config, meta: meta.value }, problems };
  }

  #checkMeta({ filter, pre_function }: PluginMeta): Fault[] {
    const faults = filter ? under('filter', checkCondition(filter)) : [];
    const cause = pre_function === undefined ? undefined : this.scripts.checkPreFunction(pre_function);
    if (cause !== undefined) faults.push({ field: 'pre_function', cause });
    return faults;
  }

  #parseFields(plugin: Plugin, written: JsonObject, placement: Placement): { config?: unknown; problems: Problem[] } {
    const [schema, check] = this.#rulesFor(plugin, placement);
    try {
      const fields = fitEmptyTables(schema, written);
      const checked = validateWithDefaults(schema, fields);
      const unknown = unknownFields(schema, fields).map((fault): Problem => ({ ...fault, severity: 'warning' }));
      if (!checked.ok) {
        const isNew = (warning: Fault): boolean => checked.faults.every((fault) => fault.field !== warning.field);
        return { problems: [...checked.faults.map(asError), ...unknown.filter(isNew)] };
      }
      return { config: checked.value, problems: [...[...(check(checked.value) ?? [])].map(asError), ...unknown] };
    } catch (error) {
      return rejected([{ field: '', cause: `could not be checked: ${messageOf(error)}` }]);
    }
  }

  #rulesFor(plugin: Plugin, placement: Placement): [Schema, (value: unknown) => Findings] {
    const { stream } = plugin;
    if (placement === 'stream' && stream) return [stream.schema, (value) => stream.check?.(value)];
    if (placement === 'attributes') return [plugin.attributesSchema ?? NO_FIELDS, () => undefined];
    if (placement === 'consumer' && plugin.type === 'auth') {
      return [plugin.consumerSchema ?? ANY_OBJECT, (value) => plugin.checkCredential?.(value)];
    }
    const tools = {
      attributes: (): unknown =>
        this.#attributes && this.parse(plugin.name, this.#attributes[plugin.name], 'attributes').usable?.config,
      checkPlugin: (name: string, config: unknown): Problem[] => this.parse(name, config).problems,
      plugin: (name: string): Plugin | undefined => this.get(name),
    };
    if (placement === 'metadata')
      return [plugin.metadataSchema ?? NO_FIELDS, (value) => plugin.checkMetadata?.(value, tools)];
    return [plugin.schema, (value) => plugin.check?.(value, tools)];
  }
}
