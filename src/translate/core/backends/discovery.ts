// Discovery becomes plain nodes here, but for `dns`, which is the engine's.
import { registryNamed } from '../../../model/discovery.ts';
import type { NamedPort } from '../../../model/kubernetes/core.ts';
import type { Upstream } from '../../../model/upstream.ts';
import type { Environment } from '../environment.ts';
import { notFound } from '../ids.ts';
import { mayReach } from '../tenancy/boundaries.ts';
import type { Translation } from '../translation.ts';
import { endpointNodes } from './endpoints.ts';
import { registeredNodes } from './registries.ts';
import { findPort, findService } from './services.ts';

const SERVICE_NAME = /^([^/:]+)\/([^/:]+):([^/:]+)$/;

export function checkServiceName(job: Translation, serviceName: string, field: string): void {
  const [, namespace, name = ''] = SERVICE_NAME.exec(serviceName) ?? [];
  if (namespace === undefined) job.error(field, 'must be namespace/name:port');
  else if (mayReach(job, namespace, field) && !findService(job.lookup, namespace, name)) {
    job.unresolved(field, notFound('Service', namespace, name));
  }
}

/** Spells `k8s_deployment_info` as Kubernetes discovery. */
export function readDeploymentInfo(job: Translation, upstream: Upstream, field: string): Upstream {
  const { k8s_deployment_info: info, ...rest } = upstream;
  if (!info) return upstream;
  if (rest.nodes || rest.discovery_type) {
    job.warn(field, 'has no effect together with nodes or discovery');
    return rest;
  }
  if (info.deploy_name !== undefined) {
    const used = info.service_name === undefined ? 'the Service of that name' : 'service_name';
    job.warn(`${field}.deploy_name`, `Deployments are not read, so the pods are those of ${used}`);
  }
  const service_name = `${info.namespace}/${info.service_name ?? info.deploy_name}:${info.port}`;
  return { ...upstream, discovery_type: 'kubernetes', service_name };
}

export const isDiscoveredHere = ({ discovery_type: type }: Upstream): boolean => type !== undefined && type !== 'dns';

/** `owner` is the namespace of the object that has the upstream, or empty. */
export function resolveDiscovery(environment: Environment, upstream: Upstream, owner: string): Upstream {
  if (!isDiscoveredHere(upstream)) return upstream;
  const { discovery_type, discovery_args, k8s_deployment_info, service_name = '', ...settings } = upstream;
  const registry = registryNamed(discovery_type);
  if (registry) return { ...settings, nodes: registeredNodes(environment, registry, upstream, owner) };
  const [, namespace = '', name = '', port = ''] = SERVICE_NAME.exec(service_name) ?? [];
  const service = findService(environment.lookup, namespace, name);
  if (k8s_deployment_info?.backend_type === 'svc') {
    return {
      ...settings,
      nodes: service?.clusterIp ? [{ host: service.clusterIp, port: Number(port), weight: 1 }] : [],
    };
  }
  const query = { namespace, service: name, primaryFamily: service?.primaryFamily };
  // APISIX reads a number as the pods' port. The Service's own is the other thing that it could mean.
  const isNamed = (listed: NamedPort): boolean => listed.name === port || String(listed.port) === port;
  const nodes = endpointNodes(environment, { ...query, takesPort: isNamed });
  const servicePort = nodes.length === 0 && service ? findPort(service, { port }) : undefined;
  if (!servicePort) return { ...settings, nodes };
  const takesPort = (listed: NamedPort): boolean => (listed.name ?? '') === (servicePort.name ?? '');
  return { ...settings, nodes: endpointNodes(environment, { ...query, takesPort }) };
}
