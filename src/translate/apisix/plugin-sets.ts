import {
  apisixClusterConfigSchema,
  apisixGlobalRuleSchema,
  apisixPluginConfigSchema,
} from '../../model/kubernetes/apisix-plugin-sets.ts';
import type { PluginEntry } from '../../model/kubernetes/common.ts';
import type { PluginSet } from '../../model/plugin-set.ts';
import { entityId } from '../core/ids.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import { emitGlobalRule } from '../core/plugins/sets.ts';
import type { Translation } from '../core/translation.ts';
import { speaksForAll } from '../core/translation.ts';
import { compact } from '../core/values.ts';

function pluginSet(job: Translation, entries: PluginEntry[] = []): PluginSet {
  const builder = new PluginBuilder(job);
  builder.addEntries(entries, 'spec.plugins');
  return compact({ labels: job.labels, plugins: builder.plugins, closed: builder.closed });
}

export function translateApisixPluginConfig(job: Translation): void {
  const value = pluginSet(job, job.spec(apisixPluginConfigSchema)?.plugins);
  job.emit({ kind: 'plugin_configs', id: entityId(job.origin), value, origin: job.origin });
}

export function translateApisixGlobalRule(job: Translation): void {
  if (!speaksForAll(job)) {
    job.error('metadata.namespace', "under strict tenancy, a global rule must be in Portico's own namespace");
    return;
  }
  emitGlobalRule(job, entityId(job.origin), pluginSet(job, job.spec(apisixGlobalRuleSchema)?.plugins));
}

export function translateApisixClusterConfig(job: Translation): void {
  const spec = job.spec(apisixClusterConfigSchema);
  if (!spec) return;
  if (job.origin.name !== 'default') {
    job.warn('metadata.name', 'has no effect: only the ApisixClusterConfig named default counts');
    return;
  }
  if (spec.admin) job.warn('spec.admin', 'has no effect: Portico calls no Admin API');
  const { prometheus, skywalking } = spec.monitoring ?? {};
  const builder = new PluginBuilder(job);
  const add = (name: string, config: object): void => {
    const field = `spec.monitoring.${name}`;
    if (job.checks.pluginFacts(name)) builder.add(name, compact(config), { name: field, config: () => field });
    else job.warn(field, `has no effect: no ${name} plugin is installed`);
  };
  if (prometheus?.enable) add('prometheus', { prefer_name: prometheus.prefer_name });
  if (skywalking?.enable) add('skywalking', { sample_ratio: skywalking.sampleRatio });
  if (!builder.isEmpty) emitGlobalRule(job, entityId(job.origin), { plugins: builder.plugins });
}
