import { findPort, findService } from '../../core/backends/services.ts';
import type { Translation } from '../../core/translation.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';

/** ingress-nginx also finds a port by its `targetPort`, and reaches an ExternalName there. */
export function withTargetPort(job: Translation, backend: ServiceBackend): ServiceBackend {
  const service = findService(job.lookup, backend.namespace, backend.name);
  if (!service) return backend;
  const port = findPort(service, backend);
  if (!port) {
    const byTarget = service.ports.find(({ targetPort }) => String(targetPort) === String(backend.port));
    return byTarget && service.externalName === undefined ? { ...backend, port: byTarget.port } : backend;
  }
  const target = Number(port.targetPort);
  const isElsewhere = service.externalName !== undefined && target > 0 && target < 65536 && target !== port.port;
  return isElsewhere ? { ...backend, externalPort: target } : backend;
}
