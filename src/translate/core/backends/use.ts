// A route's side of its backends: which upstream each one is, and what is missing.

import { AIMS_AT_LOCAL, aimsAtLocal } from '../../../base/local-targets.ts';
import { entityId, notFound } from '../ids.ts';
import type { Translation } from '../translation.ts';
import { type ServiceBackend, serviceRequest } from '../upstream-request.ts';
import { findPort, findService, type Service } from './services.ts';
import { findApisixUpstream, hasRejectedTls, settingsForPort } from './settings.ts';
import { findTrafficPolicy } from './traffic-policy.ts';
import { affordsVariant } from './variants.ts';

interface UsedBackend {
  id: string;
  appProtocol?: string | null;
}

function obstacle(job: Translation, backend: ServiceBackend, service: Service, port: number): string | undefined {
  const { namespace, name, subset, viaClusterIp } = backend;
  const id = `${namespace}/${name}`;
  if (viaClusterIp && !service.clusterIp && !service.externalName) return `Service ${id} has no cluster IP`;
  if (hasRejectedTls(job.lookup, namespace, name)) return `ApisixUpstream ${id} asks for TLS and is rejected`;
  if (!subset) return undefined;
  const { subsets } = settingsForPort(findApisixUpstream(job.lookup, namespace, name), port);
  if (subsets?.some((one) => one.name === subset)) return undefined;
  return `no ApisixUpstream ${id} has a subset "${subset}", so all pods are used`;
}

export function useService(job: Translation, backend: ServiceBackend, field: string): UsedBackend {
  const { namespace, name } = backend;
  const service = findService(job.lookup, namespace, name);
  const port = service && findPort(service, backend);
  if (!service || !port) {
    const noPort = `Service ${namespace}/${name} has no port ${backend.port}`;
    job.unresolved(field, service ? noPort : notFound('Service', namespace, name), 'BackendNotFound');
    return { id: job.use(serviceRequest(backend), field) };
  }
  const cause = obstacle(job, backend, service, port.port);
  if (cause !== undefined) job.unresolved(field, cause);
  if (job.tenant !== undefined && service.externalName !== undefined && aimsAtLocal(service.externalName)) {
    job.error(field, `the externalName of Service ${namespace}/${name}, ${AIMS_AT_LOCAL}`);
  }
  const numbered = backend.port === port.port ? backend : { ...backend, port: port.port };
  const policy = findTrafficPolicy(job, backend, port.name);
  // As in APISIX, only an ApisixUpstream sets the backends of an ApisixRoute.
  const ignoresPolicy = policy !== undefined && job.origin.kind === 'ApisixRoute';
  if (policy && !policy.settings && !ignoresPolicy)
    job.unresolved(field, `${policy.source} cannot be used; see its status`);
  const request = serviceRequest(ignoresPolicy ? { ...numbered, ignoresPolicy } : numbered);
  return {
    id: affordsVariant(job, backend, request.id, field) ? job.use(request, field) : request.id,
    appProtocol: port.appProtocol,
  };
}

export function useExternal(job: Translation, name: string, field: string): UsedBackend {
  const { namespace } = job;
  const spec = findApisixUpstream(job.lookup, namespace, name);
  if (!spec) job.unresolved(field, `ApisixUpstream ${namespace}/${name} is missing or rejected`);
  else if (!spec.externalNodes?.length && !spec.discovery) {
    job.unresolved(field, `ApisixUpstream ${namespace}/${name} has neither externalNodes nor discovery`);
  }
  const id = entityId({ kind: 'ApisixUpstream', namespace, name });
  return { id: job.use({ type: 'external', id, namespace, name }, field) };
}
