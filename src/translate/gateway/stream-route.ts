// TLSRoute, TCPRoute and UDPRoute.
import { portRouteSchema, streamRuleSchema, tlsRouteSchema } from '../../model/kubernetes/gateway/routes.ts';
import type { StreamRoute } from '../../model/route.ts';
import { entityId, routeName } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { member } from '../core/values.ts';
import { forEachRule, RULE } from './attachment.ts';
import { destinationOf, useBackend } from './backends.ts';
import { streamPolicy } from './extensions.ts';

export function translateStreamRoute(job: Translation): void {
  job.parts = RULE;
  const { kind } = job.origin;
  job.spec(kind === 'TLSRoute' ? tlsRouteSchema : portRouteSchema);
  const protocol = kind === 'UDPRoute' ? 'udp' : 'tcp';
  const policy = streamPolicy(job);
  forEachRule(job, member(job.resource.spec, 'rules'), (written, index, binding, suffix) => {
    const field = `spec.rules[${index}]`;
    const rule = job.part(streamRuleSchema, written, field);
    const targets = (rule?.backendRefs ?? []).map(({ weight = 1, ...reference }, place) => ({
      weight,
      ...useBackend(job, binding, reference, protocol, `${field}.backendRefs[${place}]`),
    }));
    const value: StreamRoute = {
      name: routeName(job.origin, rule?.name ?? String(index)),
      labels: job.labels,
      listeners: binding.listeners,
      ...destinationOf(targets),
      ...policy,
    };
    if (kind === 'TLSRoute' && binding.hosts.length > 0) value.snis = binding.hosts;
    job.emit(
      { kind: 'stream_routes', id: entityId(job.origin, `${index}${suffix}`), value, origin: job.at(index) },
      field,
    );
  });
}
