// `--default-backend-service`. The flag is translated as an object of its own, so that it follows its Service.
import { type Resource, STANDALONE } from '../../../model/resource.ts';
import { findService } from '../../core/backends/services.ts';
import { useService } from '../../core/backends/use.ts';
import { notFound } from '../../core/ids.ts';
import type { Translation } from '../../core/translation.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';

export const DEFAULT_BACKEND_FLAG: Resource = {
  apiVersion: STANDALONE,
  kind: 'Flag',
  metadata: { namespace: '', name: '--default-backend-service' },
};

/** The first port of the Service. */
export function defaultBackend({ lookup, options }: Translation): ServiceBackend | undefined {
  const named = options.defaultBackendService;
  const [port] = (named && findService(lookup, named.namespace, named.name)?.ports) ?? [];
  return named && port && { ...named, port: port.port };
}

export function translateDefaultBackend(job: Translation): void {
  const [named, backend] = [job.options.defaultBackendService, defaultBackend(job)];
  if (named && !backend)
    job.unresolved('', `${notFound('Service', named.namespace, named.name)} or has no port, so Portico answers 404`);
  if (!backend) return;
  job.emit({
    kind: 'routes',
    id: 'Flag/default-backend-service',
    origin: job.origin,
    value: {
      name: 'default-backend',
      paths: [{ type: 'prefix', path: '/' }],
      last_resort: true,
      // Below the default backend of any Ingress.
      priority: -2,
      upstream_id: useService(job, backend, '').id,
    },
  });
}
