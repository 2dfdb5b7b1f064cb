// `/plugins` and `/schema`.

import type { PluginCatalog } from '../../catalog/catalog.ts';
import { ENTITY_SCHEMAS, isEntityKind } from '../../model/entity.ts';
import { describePlugins } from '../plugin-schemas.ts';
import { objectOf } from './body.ts';
import { kindNamed, RULES } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, type Reply } from './reply.ts';
import { restoreSecrets } from './restore.ts';
import { judge } from './validation.ts';
import { enforceWriteRules } from './write-rules.ts';

/** `name` is that of a plugin, or `list`. */
export function getPlugins(catalog: PluginCatalog, name: string | undefined, query: URLSearchParams): Reply {
  const subsystem = query.get('subsystem') ?? 'http';
  if (subsystem !== 'http' && subsystem !== 'stream') throw new Refusal(400, `unsupported subsystem: ${subsystem}`);
  const plugins = describePlugins(catalog.values(), subsystem);
  if (name === 'list') return { status: 200, body: [...plugins.keys()] };
  if (query.get('all') === 'true') return { status: 200, body: Object.fromEntries(plugins) };
  const plugin = plugins.get(name ?? '');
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
export function validateObject(parts: AdminParts, word: string, body: unknown): Reply {
  const kind = kindNamed(word);
  const value = objectOf(body);
  // Only these depend on their ids, which name a plugin or a type of manager.
  const id = kind === 'plugin_metadata' || kind === 'secrets' ? value.id : 'candidate';
  if (typeof id !== 'string')
    throw new Refusal(
      400,
      `invalid configuration: id: must be ${kind === 'secrets' ? 'MANAGER/ID' : "the plugin's name"}`,
    );
  const index = parts.store.nextIndex();
  const name = kind === 'consumers' && typeof value.username === 'string' ? value.username : id;
  const object = { kind, id: name, value, createdIndex: index, modifiedIndex: index };
  judge(parts, object, false);
  enforceWriteRules(parts, object, undefined);
  return { status: 200 };
}

/** Judges the value as a PUT to this id would, with its hidden secrets and its references. Nothing is stored. */
export function rehearsePut(parts: AdminParts, word: string, id: string, body: unknown): Reply {
  const identity = { kind: kindNamed(word), id };
  const value = objectOf(body);
  const stored = parts.store.get(identity)?.object;
  const modifiedIndex = parts.store.nextIndex();
  const written = { ...identity, value, createdIndex: stored?.createdIndex ?? modifiedIndex, modifiedIndex };
  const warnings = judge(parts, restoreSecrets(parts, written, stored?.value), true);
  enforceWriteRules(parts, written, stored);
  return { status: 200, body: { warnings } };
}
