import type { PluginCatalog } from '../../catalog/catalog.ts';
import { resolveText } from '../../catalog/references.ts';
import { checkAddresses } from '../../sdk/addresses.ts';
import { checkCondition } from '../../sdk/condition.ts';
import { checkRegex, regexTally } from '../../sdk/regex/regex.ts';
import { builtIn } from '../../sdk/variables/built-in.ts';
import type { CheckedPlugin, Checks, PluginFacts, PluginPlacement } from '../../translate/core/environment.ts';
import type { RemovedGuards } from './removed-guards.ts';

function checkPlugin(catalog: PluginCatalog, name: string, config: unknown, placement: PluginPlacement): CheckedPlugin {
  const { usable, problems } = catalog.parse(name, config, placement);
  if (usable?.config === undefined) return { problems };
  const isCredential = placement === 'consumer' && usable.plugin.type === 'auth';
  const credentialKey = isCredential ? usable.plugin.credentialKey?.(usable.config) : undefined;
  return { problems, config: usable.config, credentialKey };
}

/** `onPlugin` hears of each plugin that a translation asks about. */
export function createChecks(
  catalog: PluginCatalog,
  removedGuards: RemovedGuards,
  onPlugin: (name: string) => void,
  secretEnv: readonly string[] = [],
): Checks {
  const variables = new Map(catalog.variables);
  for (const name of secretEnv) variables.set(name, process.env[name]);
  return {
    plugin: (name, config, placement) => checkPlugin(catalog, name, config, placement),
    pluginFacts(name): PluginFacts | undefined {
      onPlugin(name);
      return catalog.get(name);
    },
    pluginNames: () => [...catalog.values()].map(({ name }) => name),
    tenantEndpoints: () => catalog.tenantEndpoints(),
    wasGuard: (name) => removedGuards.has(name),
    condition: checkCondition,
    regex: (pattern) => checkRegex(pattern)[0]?.cause,
    regexElements: () => regexTally.elements,
    address: (range) => checkAddresses([range])[0]?.cause,
    hasVariable: (name) => builtIn(name) !== undefined,
    routeScript: (source) => catalog.scripts.checkRouteScript(source),
    variable: (reference) => resolveText(reference, variables, '--secret-env'),
    filterFunction: (source) => catalog.scripts.checkFilter(source),
  };
}
