// A plugin's schemas as APISIX's Admin API and Control API give them, for tools that build forms.
import type { JsonObject } from '../base/json.ts';
import type { Schema } from '../base/schema.ts';
import { pluginMetaSchema } from '../model/plugin-set.ts';
import type { Plugin } from '../sdk/plugin.ts';

/** They serve the whole process, and forms do not offer them for a route. */
const GLOBAL_PLUGINS = ['ai', 'batch-requests', 'error-log-logger', 'log-rotate', 'node-status', 'server-info'];

/** By these, a form tells apart the two schemas of a plugin that has credentials. */
const TITLES = { route: 'work with route or service object', consumer: 'work with consumer object' };

/** Without descriptions, which every plugin would repeat. */
const META_SCHEMA: Schema = {
  ...pluginMetaSchema,
  properties: Object.fromEntries(
    Object.entries(pluginMetaSchema.properties).map(([name, { type }]) => [
      name,
      typeof type === 'string' ? { type } : { oneOf: type.map((one) => ({ type: one })) },
    ]),
  ),
};

function withSecretFields(schema: Schema | undefined, { secretFields = [] }: Plugin): Schema | undefined {
  const own = secretFields.filter((field) => Object.hasOwn(schema?.properties ?? {}, field.replace(/\..*/, '')));
  return own.length > 0 ? { ...schema, encrypt_fields: own } : schema;
}

/** Nothing if the plugin does not run in that subsystem. */
function describePlugin(plugin: Plugin, subsystem: 'http' | 'stream'): JsonObject | undefined {
  const { name, version, priority, type } = plugin;
  const own = withSecretFields(subsystem === 'http' ? plugin.schema : plugin.stream?.schema, plugin);
  if (!own) return undefined;
  const common = { version, priority, schema: { ...own, properties: { ...own.properties, _meta: META_SCHEMA } } };
  if (subsystem === 'stream') return common;
  const ofConsumer = withSecretFields(plugin.consumerSchema, plugin);
  return {
    ...common,
    schema: ofConsumer ? { title: TITLES.route, ...common.schema } : common.schema,
    type,
    scope: GLOBAL_PLUGINS.includes(name) ? 'global' : undefined,
    consumer_schema: ofConsumer && { title: TITLES.consumer, ...ofConsumer },
    metadata_schema: withSecretFields(plugin.metadataSchema, plugin),
  };
}

/** By name, from the highest priority down. */
export function describePlugins(plugins: Iterable<Plugin>, subsystem: 'http' | 'stream'): Map<string, JsonObject> {
  const described = new Map<string, JsonObject>();
  for (const plugin of [...plugins].sort((a, b) => b.priority - a.priority)) {
    const description = describePlugin(plugin, subsystem);
    if (description) described.set(plugin.name, description);
  }
  return described;
}
