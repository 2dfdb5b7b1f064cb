import type { BackendReference } from '../../model/kubernetes/gateway/common.ts';
import type { Target } from '../../model/route.ts';
import { findPort, findService } from '../core/backends/services.ts';
import { useService } from '../core/backends/use.ts';
import { notFound } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import type { ServiceBackend } from '../core/upstream-request.ts';
import type { Binding } from './attachment.ts';
import { gatewaysTally } from './parents.ts';
import { fail, follow } from './references.ts';

export type BackendProtocol = 'http' | 'grpc' | 'tcp' | 'udp';

/** An upstream's id, or why the reference cannot be used. */
export function useBackend(
  job: Translation,
  { gateways, passthrough, clientCertificate }: Binding,
  reference: BackendReference,
  protocol: BackendProtocol,
  field: string,
): { upstream_id: string } | { closed: string } {
  const target = follow(job, reference, field, ['Service'], 'InvalidKind');
  if ('reason' in target) return { closed: target.message };
  const { namespace, name } = target;
  const { port } = reference;
  if (port === undefined) {
    job.error(`${field}.port`, 'is required for a Service');
    return { closed: `${field}.port: is required for a Service` };
  }
  const backend: ServiceBackend = { namespace, name, port };
  if (protocol === 'tcp' || protocol === 'udp') backend.transport = protocol;
  // TLS that passes through must not be wrapped again.
  if (protocol !== 'udp' && !passthrough) {
    backend.gateway = protocol === 'grpc' ? { isGrpc: true } : {};
    if (clientCertificate) backend.gateway.clientCertificate = clientCertificate;
  }
  for (const gateway of gateways) job.count(gatewaysTally(target), gateway);

  const service = findService(job.lookup, namespace, name);
  if (service && findPort(service, backend)) return { upstream_id: useService(job, backend, field).id };
  const cause = service ? `Service ${namespace}/${name} has no port ${port}` : notFound('Service', namespace, name);
  return { closed: fail(job, field, cause, 'BackendNotFound').message };
}

/** One plain backend needs no choice on each request. */
export function destinationOf(targets: Target[]): { upstream_id: string } | { targets: Target[] } {
  const [first, second] = targets;
  const isPlain = first && !second && first.weight > 0 && !(first.closed ?? first.filters ?? first.plugins);
  return isPlain && first.upstream_id !== undefined ? { upstream_id: first.upstream_id } : { targets };
}
