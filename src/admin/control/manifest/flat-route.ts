// A route with its service and plugin config folded in, as both kinds of manifest start from it.
import { isObject, type JsonObject } from '../../../base/json.ts';
import type { Entity } from '../../../model/entity.ts';
import { findFields } from '../../../model/plugin-references.ts';
import type { Route } from '../../../model/route.ts';
import { type Upstream, upstreamSchema } from '../../../model/upstream.ts';
import { ifValid } from '../../../translate/core/values.ts';
import { valueAt } from '../../paths.ts';
import { redactEntity } from '../../redact.ts';
import type { ModelIndex } from '../model-index.ts';
import type { Configuration } from '../parts.ts';
import type { Sources } from '../sources.ts';

export interface ServicePort {
  namespace: string;
  name: string;
  port: number | string;
}

/** `service` is set for a Kubernetes Service, whose pods' addresses must not be copied. */
export interface Backend {
  weight: number;
  upstream: Upstream;
  service?: ServicePort;
}

export interface FlatRoute {
  metadata: { name: string; namespace: string };
  hosts: string[] | undefined;
  clients: string[] | undefined;
  plugins: JsonObject;
  backends: Backend[];
  /** The fields that are not above. */
  rest: Route;
  notes: string[];
}

export function nameFor(text: string): string {
  const name = text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 48)
    .replace(/^-|-$/g, '');
  return /^[a-z]/.test(name) ? name : `route${name && '-'}${name}`;
}

/** Notes each field that is left over. */
export function noteOmitted(notes: string[], parent: string, fields: object): void {
  for (const [name, value] of Object.entries(fields))
    if (value !== undefined) notes.push(`${parent}${name} is not carried over.`);
}

function servicePort(text: unknown): ServicePort | undefined {
  const [, namespace, name = '', port = ''] = /^([^/:]+)\/([^/:]+):([^;]+)/.exec(String(text)) ?? [];
  return namespace === undefined ? undefined : { namespace, name, port: /^\d+$/.test(port) ? Number(port) : port };
}

/** The model has only the addresses that discovery found, so this reads the object as it was written. */
function discoveryOf(sources: Sources, { origin }: Entity): Upstream | undefined {
  const spec = sources.reportOf(origin)?.resource.spec;
  const own = (...path: string[]): unknown => valueAt(spec, origin.kind === 'upstreams' ? path : ['upstream', ...path]);
  const info = own('k8s_deployment_info');
  const [type, name, args] = isObject(info)
    ? ['kubernetes', `${info.namespace}/${info.service_name ?? info.deploy_name}:${info.port}`]
    : origin.kind === 'ApisixUpstream'
      ? ['type', 'serviceName', 'args'].map((field) => valueAt(spec, ['discovery', field]))
      : [own('discovery_type'), own('service_name'), own('discovery_args')];
  return ifValid(upstreamSchema, { discovery_type: type, service_name: name, discovery_args: args });
}

export function flatten(
  parts: Configuration & { model: ModelIndex; sources: Sources },
  entity: Entity<'routes'>,
): FlatRoute {
  const { model, sources, catalog } = parts;
  const notes: string[] = [];
  const { id, name, desc, labels, create_time, update_time, tenant, ...route } = redactEntity(entity, catalog).value;
  const { host, hosts, remote_addr, remote_addrs, plugins, service_id, plugin_config_id, ...others } = route;
  const { upstream, upstream_id, targets = [], status, ...rest } = others;
  if (status === 0) notes.push('The route is disabled, and its manifest will serve.');
  const [service, config] = [model.find('services', service_id), model.find('plugin_configs', plugin_config_id)];
  const inherited = service?.kind === 'services' ? redactEntity(service, catalog).value : undefined;
  const shared = config?.kind === 'plugin_configs' ? redactEntity(config, catalog).value : undefined;
  noteOmitted(notes, '', { desc, labels: entity.origin.namespace === '' ? labels : undefined });
  noteOmitted(notes, '', {
    service_id: service ? undefined : service_id,
    plugin_config_id: config ? undefined : plugin_config_id,
  });
  if (shared?.closed !== undefined) notes.push('Its plugin config is broken, so those plugins are not carried over.');
  for (const [index, { plugins, filters, closed }] of targets.entries())
    noteOmitted(notes, `targets[${index}].`, { plugins, filters, closed });

  const merged = { ...inherited?.plugins, ...shared?.plugins, ...plugins };
  for (const [plugin, own] of Object.entries(merged)) {
    const { upstreamIds = [], protoIds = [] } = catalog.get(plugin)?.references ?? {};
    for (const [, field] of findFields(own, [...upstreamIds, ...protoIds], `plugins.${plugin}`))
      notes.push(`${field} names an object that is not carried over.`);
  }
  const backends = model.upstreamsOf(entity).flatMap(({ id, weight, config }): Backend[] => {
    const found = model.find('upstreams', id);
    if (found?.origin.kind === 'Service') {
      if (/;(?!gateway$)/.test(id) || config?.checks || config?.scheme?.endsWith('s'))
        notes.push(
          `The settings for the Service ${found.origin.name}, such as a subset, TLS or timeouts, are not carried over.`,
        );
      return [{ weight, upstream: {}, service: servicePort(id.slice('Service/'.length)) }];
    }
    if (!config) notes.push(`The upstream ${id} does not exist.`);
    const discovery = found && discoveryOf(sources, found);
    const service = discovery?.discovery_type === 'kubernetes' ? servicePort(discovery.service_name) : undefined;
    return config ? [{ weight, upstream: { ...config, ...discovery }, service }] : [];
  });
  const namespace = entity.origin.namespace || (backends.find((one) => one.service)?.service?.namespace ?? 'default');
  return {
    metadata: { name: nameFor(entity.origin.namespace === '' ? (name ?? entity.id) : entity.origin.name), namespace },
    hosts: host === undefined ? (hosts ?? inherited?.hosts) : [host],
    clients: remote_addr === undefined ? remote_addrs : [remote_addr],
    plugins: merged,
    backends,
    rest: { ...rest, enable_websocket: rest.enable_websocket ?? inherited?.enable_websocket },
    notes,
  };
}
