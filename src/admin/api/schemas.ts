// `/plugins` and `/schema`.

import { isObject, type JsonObject } from '../../base/json.ts';
import type { Schema } from '../../base/schema.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import { ENTITY_SCHEMAS, isEntityKind } from '../../model/entity.ts';
import { pluginMetaSchema } from '../../model/plugin-set.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import { kindNamed, RULES } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, type Reply } from './reply.ts';
import { restoreSecrets } from './restore.ts';
import { judge } from './validation.ts';

const withMeta = (schema: Schema): Schema => ({
  ...schema,
  properties: { ...schema.properties, _meta: pluginMetaSchema },
});

function describePlugin(plugin: Plugin, schema: Schema): JsonObject {
  const { version, priority, type, consumerSchema, metadataSchema } = plugin;
  return {
    version,
    priority,
    type,
    schema: withMeta(schema),
    consumer_schema: consumerSchema,
    metadata_schema: metadataSchema,
  };
}

/** `name` is that of a plugin, or `list`. */
export function getPlugins(catalog: PluginCatalog, name: string | undefined, query: URLSearchParams): Reply {
  const subsystem = query.get('subsystem') ?? 'http';
  if (subsystem !== 'http' && subsystem !== 'stream') throw new Refusal(400, `unsupported subsystem: ${subsystem}`);
  const plugins = [...catalog.values()]
    .sort((a, b) => b.priority - a.priority)
    .flatMap((plugin): [string, JsonObject][] => {
      const schema = subsystem === 'http' ? plugin.schema : plugin.stream?.schema;
      return schema ? [[plugin.name, describePlugin(plugin, schema)]] : [];
    });
  if (name === 'list') return { status: 200, body: plugins.map(([one]) => one) };
  if (query.get('all') === 'true') return { status: 200, body: Object.fromEntries(plugins) };
  const plugin = new Map(plugins).get(name ?? '');
  if (!plugin) throw new Refusal(404, `plugin not found in subsystem ${subsystem}`);
  const type = query.get('schema_type');
  const schema = type === 'consumer' || type === 'metadata' ? plugin[`${type}_schema`] : plugin.schema;
  if (!schema) throw new Refusal(400, 'not found schema');
  return { status: 200, body: schema };
}

export function getSchema(name: string): Reply {
  const kind = Object.entries(RULES).find(([plural, { singular }]) => name === singular || name === plural)?.[0];
  if (kind === undefined || !isEntityKind(kind)) throw new Refusal(400, `not found schema: ${name}`);
  return { status: 200, body: ENTITY_SCHEMAS[kind] };
}

/** References are not checked, and nothing is stored. */
export function validateObject(parts: AdminParts, word: string, value: unknown): Reply {
  const kind = kindNamed(word);
  if (!isObject(value)) throw new Refusal(400, 'invalid configuration: must be object');
  // Only these depend on their ids, which name a plugin or a type of manager.
  const id = kind === 'plugin_metadata' || kind === 'secrets' ? value.id : 'candidate';
  if (typeof id !== 'string')
    throw new Refusal(
      400,
      `invalid configuration: id: must be ${kind === 'secrets' ? 'MANAGER/ID' : "the plugin's name"}`,
    );
  const index = parts.store.nextIndex();
  const name = kind === 'consumers' && typeof value.username === 'string' ? value.username : id;
  judge(parts, { kind, id: name, value, createdIndex: index, modifiedIndex: index }, false);
  return { status: 200 };
}

/** Judges the value as a PUT to this id would, with its hidden secrets and its references. Nothing is stored. */
export function rehearsePut(parts: AdminParts, word: string, id: string, value: unknown): Reply {
  const identity = { kind: kindNamed(word), id };
  if (!isObject(value)) throw new Refusal(400, 'invalid configuration: must be object');
  const stored = parts.store.get(identity)?.object;
  const modifiedIndex = parts.store.nextIndex();
  const written = { ...identity, value, createdIndex: stored?.createdIndex ?? modifiedIndex, modifiedIndex };
  return { status: 200, body: { warnings: judge(parts, restoreSecrets(parts, written, stored?.value), true) } };
}
