// Standalone items that exist for their plugins.
import { type Consumer, consumerSchema, credentialSchema, splitCredentialId } from '../../model/consumer.ts';
import { ENTITY_SCHEMAS } from '../../model/entity.ts';
import { type PluginSet, pluginSetSchema } from '../../model/plugin-set.ts';
import { emitConsumer } from '../core/consumers.ts';
import { needs, refers } from '../core/item-references.ts';
import { buildPlugins } from '../core/plugins/builder.ts';
import { buildMetadata, emitPluginMetadata } from '../core/plugins/metadata.ts';
import { emitGlobalRule } from '../core/plugins/sets.ts';
import type { Translation } from '../core/translation.ts';
import { readItem } from './item.ts';

function pluginSet(job: Translation): PluginSet {
  const item = readItem(job, pluginSetSchema);
  return { ...item, id: job.origin.name, ...buildPlugins(job, item?.plugins ?? {}) };
}

export function translatePluginConfig(job: Translation): void {
  job.emit({ kind: 'plugin_configs', id: job.origin.name, value: pluginSet(job), origin: job.origin });
}

export function translateConsumerGroup(job: Translation): void {
  job.emit({ kind: 'consumer_groups', id: job.origin.name, value: pluginSet(job), origin: job.origin });
}

export function translateGlobalRule(job: Translation): void {
  emitGlobalRule(job, job.origin.name, pluginSet(job));
}

export function translateConsumer(job: Translation): void {
  const item = readItem(job, consumerSchema);
  if (!item) return;
  const consumer: Consumer = { ...item, ...(item.plugins && buildPlugins(job, item.plugins, 'consumer')) };
  if (item.group_id !== undefined) {
    consumer.group_id = String(item.group_id);
    const closed = needs(job, 'consumer_groups', consumer.group_id, 'group_id');
    if (closed !== undefined) consumer.closed = closed;
  }
  emitConsumer(job, consumer, 'username');
}

export function translateCredential(job: Translation): void {
  const item = readItem(job, credentialSchema);
  if (!item) return;
  const id = job.origin.name;
  for (const name of Object.keys(item.plugins ?? {})) {
    const facts = job.checks.pluginFacts(name);
    if (facts && facts.type !== 'auth') job.error(`plugins.${name}`, 'is not an authentication plugin');
  }
  const value = { ...item, id, plugins: buildPlugins(job, item.plugins ?? {}, 'consumer').plugins };
  // Withheld otherwise, or it would sign in as an ApisixConsumer that happens to have the name.
  if (refers(job, 'consumers', splitCredentialId(id).username, 'id')) {
    job.emit({ kind: 'credentials', id, value, origin: job.origin });
  }
}

export function translatePluginMetadata(job: Translation): void {
  const item = readItem(job, ENTITY_SCHEMAS.plugin_metadata);
  if (!item) return;
  const { id, ...value } = item;
  const { name } = job.origin;
  const built = buildMetadata(job, name, value, { name: 'id', config: '' });
  const older = built && emitPluginMetadata(job, name, built);
  if (older) job.warn('id', `has no effect: ${older.source} sets this plugin's metadata`);
}
