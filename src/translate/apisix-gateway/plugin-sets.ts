// PluginConfig and L4RoutePolicy. Each checks its plugins once, and publishes them for routes to copy.
import type { JsonObject } from '../../base/json.ts';
import { pluginConfigSchema } from '../../model/kubernetes/apisix-gateway.ts';
import { l4RoutePolicySchema } from '../../model/kubernetes/apisix-policies.ts';
import { GATEWAY_GROUP } from '../../model/kubernetes/gateway/common.ts';
import { affordsConfig } from '../core/budgets.ts';
import { describeObject, notFound } from '../core/ids.ts';
import { NoteType } from '../core/notes.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import type { Translation } from '../core/translation.ts';
import { close } from './close.ts';
import { type PolicyTarget, readTargets, reportOlderPolicy, subjectOf } from './targets.ts';

const STREAM_ROUTES = new Map(['TCPRoute', 'UDPRoute', 'TLSRoute'].map((kind) => [kind, GATEWAY_GROUP]));

interface PublishedPlugins {
  source: string;
  /** Absent if the object is rejected. */
  plugins: JsonObject | undefined;
}

export interface RoutePlugins {
  plugins?: JsonObject;
  closed?: string;
}

const pluginConfigs = new NoteType<PublishedPlugins>('plugin-config');
const streamPolicies = new NoteType<PublishedPlugins>('stream-policy');

const published = (job: Translation, { plugins }: PluginBuilder): PublishedPlugins => ({
  source: describeObject(job.origin),
  plugins: job.rejection ? undefined : plugins,
});

function copyPlugins(
  job: Translation,
  { source, plugins }: PublishedPlugins,
  field: string,
  routes: number,
): RoutePlugins {
  if (!plugins) return { closed: close(job, field, `${source} cannot be used; see its status`) };
  for (let copy = 0; copy < routes; copy++)
    if (!affordsConfig(job, plugins, field)) return { closed: 'its plugins exceed the size limit for one object' };
  return Object.keys(plugins).length > 0 ? { plugins } : {};
}

export function translatePluginConfig(job: Translation): void {
  const builder = new PluginBuilder(job);
  builder.addEntries(job.spec(pluginConfigSchema)?.plugins ?? [], 'spec.plugins');
  pluginConfigs.publish(job, `${job.namespace}/${job.origin.name}`, published(job, builder));
}

/** The plugins of a PluginConfig in the job's namespace, for `routes` routes. */
export function findPluginConfig(job: Translation, name: string, field: string, routes: number): RoutePlugins {
  const config = pluginConfigs.read(job, `${job.namespace}/${name}`);
  if (config) return copyPlugins(job, config, field, routes);
  return { closed: close(job, field, notFound('PluginConfig', job.namespace, name)) };
}

export function translateL4RoutePolicy(job: Translation): PolicyTarget[] {
  const builder = new PluginBuilder(job, 'stream');
  builder.addEntries(job.spec(l4RoutePolicySchema)?.plugins ?? [], 'spec.plugins');
  const targets = readTargets(job, STREAM_ROUTES);
  for (const { section, field } of targets)
    if (section !== '') job.error(`${field}.sectionName`, 'is not supported; name the whole route');
  const own = published(job, builder);
  for (const target of targets) {
    const subject = subjectOf(target.kind, job.namespace, target.name);
    streamPolicies.publish(job, subject, own);
    const winner = streamPolicies.read(job, subject)?.source ?? own.source;
    if (winner !== own.source) reportOlderPolicy(job, target, winner);
  }
  return targets;
}

/** The plugins of the oldest L4RoutePolicy on the job's object. */
export function findStreamPolicy(job: Translation): RoutePlugins {
  const { kind, namespace, name } = job.origin;
  const policy = streamPolicies.read(job, subjectOf(kind, namespace, name));
  return policy ? copyPlugins(job, policy, '', 1) : {};
}
