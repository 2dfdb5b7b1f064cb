// A GatewayProxy's plugins become one global rule, kept to the listeners of those who name it.
import { isDeepStrictEqual } from 'node:util';
import { joinField } from '../../base/problem.ts';
import { type GatewayProxySpec, gatewayProxySchema } from '../../model/kubernetes/apisix-gateway.ts';
import { DEFAULT_GROUP } from '../../model/listener.ts';
import type { Resource } from '../../model/resource.ts';
import { isOurClass } from '../core/classes.ts';
import type { Environment } from '../core/environment.ts';
import { entityId } from '../core/ids.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import { buildMetadata, emitPluginMetadata } from '../core/plugins/metadata.ts';
import { guardsAccess } from '../core/plugins/sets.ts';
import { STAGES, type Translator } from '../core/translate.ts';
import { speaksForAll, type Translation } from '../core/translation.ts';
import { compact, unique } from '../core/values.ts';
import { PROXY_USERS } from './parameters.ts';

export type GatewayTest = (gateway: Resource, environment: Environment) => boolean;

const OPERATOR_ONLY = "under strict tenancy, only a GatewayProxy in Portico's own namespace";

function listenerGroups({ metadata }: Resource, environment: Environment, isOurGateway: GatewayTest): string[] {
  const users = environment.lookup.find(PROXY_USERS, `${metadata.namespace}/${metadata.name}`);
  const groups = users.flatMap((user) => {
    const { namespace, name } = user.metadata;
    if (user.kind === 'IngressClass') return isOurClass(name, environment) ? [DEFAULT_GROUP] : [];
    return isOurGateway(user, environment) ? [`${namespace}/${name}`] : [];
  });
  return unique(groups);
}

function buildPlugins(job: Translation, entries: GatewayProxySpec['plugins'] = []): PluginBuilder {
  for (const [index, { enabled }] of entries.entries())
    if (enabled === undefined) job.warn(`spec.plugins[${index}]`, 'has no effect without enabled: true');
  const builder = new PluginBuilder(job);
  builder.addEntries(
    entries.map(({ name, config, enabled = false }) => ({ name, config, enable: enabled })),
    'spec.plugins',
  );
  return builder;
}

/** Returns why the listeners are closed, if a guard would run with other metadata than was asked for. */
function setMetadata(job: Translation, metadata: GatewayProxySpec['pluginMetadata'] = {}): string | undefined {
  const entries = Object.entries(metadata).map(([plugin, value]) => ({
    plugin,
    value,
    field: joinField('spec.pluginMetadata', plugin),
  }));
  if (!speaksForAll(job)) {
    for (const { field } of entries) job.error(field, `${OPERATOR_ONLY} may set plugin metadata`);
    return undefined;
  }
  const built = entries.map(({ plugin, value, field }) => ({
    plugin,
    field,
    value: buildMetadata(job, plugin, value, { name: field, config: field }),
  }));
  let closed: string | undefined;
  for (const { plugin, value, field } of built) {
    if (!value && !job.rejection && guardsAccess(job.checks, plugin)) closed = `${field}: lacks the value of a secret`;
    const older = value && emitPluginMetadata(job, plugin, value);
    if (!older || isDeepStrictEqual(older.value, value)) continue;
    const cause = `has no effect: ${older.source} sets it differently, for the whole process`;
    if (guardsAccess(job.checks, plugin)) closed = job.closeAsUnsupported(field, cause);
    else job.report('warning', field, cause, 'Conflicted');
  }
  return closed;
}

function translateGatewayProxy(job: Translation, groups: string[]): void {
  const spec = job.spec(gatewayProxySchema);
  if (spec?.provider)
    job.warn('spec.provider', 'is not needed: Portico serves traffic itself, and calls no control plane');
  const { plugins, isEmpty, closed: unbuilt } = buildPlugins(job, spec?.plugins);
  const closed = setMetadata(job, spec?.pluginMetadata) ?? unbuilt;
  if (isEmpty && closed === undefined && !job.rejection) return;

  const allowed = speaksForAll(job) ? groups : groups.filter((group) => group !== DEFAULT_GROUP);
  if (allowed.length < groups.length)
    job.closeAsUnsupported('metadata.namespace', `${OPERATOR_ONLY} may give plugins to an IngressClass`);
  if (allowed.length === 0) return;
  const value = compact({ labels: job.labels, plugins, closed, listener_groups: allowed });
  job.emit({ kind: 'global_rules', id: entityId(job.origin), value, origin: job.origin });
}

export function gatewayProxyTranslator(isOurGateway: GatewayTest): Translator {
  return {
    stage: STAGES.settings,
    owns: (resource, environment) =>
      listenerGroups(resource, environment, isOurGateway).length > 0 || {
        passedOver: "none of Portico's Gateways and IngressClasses names it",
      },
    translate: (job) => translateGatewayProxy(job, listenerGroups(job.resource, job, isOurGateway)),
  };
}
