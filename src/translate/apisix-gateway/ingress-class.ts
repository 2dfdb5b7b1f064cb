// An Ingress's side of the GatewayProxy of its class.
import { classOf, defaultClass } from '../core/classes.ts';
import type { Environment } from '../core/environment.ts';
import type { ObjectName } from '../core/options.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, member } from '../core/values.ts';
import { close } from './close.ts';
import { PROXY_KIND, proxyNamedBy } from './parameters.ts';

export function classProxyOf(job: Translation): ObjectName | undefined {
  const name = classOf(job.resource) ?? defaultClass(job);
  const ingressClass = name === undefined ? undefined : job.lookup.resource('IngressClass', '', name);
  return ingressClass && proxyNamedBy(ingressClass);
}

/** Why the Ingress is closed, if its class's GatewayProxy cannot be honoured. A tenant's closes no other namespace. */
export function classProxyRefusal(job: Translation): string | undefined {
  const proxy = classProxyOf(job);
  if (!proxy) return undefined;
  const isTenants = job.tenant !== undefined && proxy.namespace !== job.options.ownNamespace;
  if (isTenants && proxy.namespace !== job.namespace) return undefined;
  const plugins = member(job.lookup.inForce(PROXY_KIND, proxy.namespace, proxy.name)?.spec, 'plugins');
  const hasRefusedPlugins = isTenants && itemsOf(plugins).some((entry) => member(entry, 'enabled'));
  const isRejected = job.lookup.availability(PROXY_KIND, proxy.namespace, proxy.name) === 'broken';
  if (!hasRefusedPlugins && !isRejected) return undefined;
  return close(job, '', `its class's ${PROXY_KIND} ${proxy.namespace}/${proxy.name} cannot be used; see its status`);
}

const classesTally = ({ namespace, name }: ObjectName): string => `ingress-classes ${namespace}/${name}`;

/** Records that the class of the job's Ingress reaches its Services, for the status of their policies. */
export function countClassOnServices(job: Translation): void {
  const name = classOf(job.resource) ?? defaultClass(job);
  if (name === undefined) return;
  for (const { request } of job.upstreams)
    if (request.type === 'service') job.count(classesTally(request.backend), name);
}

export const classesOfService = ({ lookup }: Environment, service: ObjectName): string[] => [
  ...lookup.tally(classesTally(service)).keys(),
];
