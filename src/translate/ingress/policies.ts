// What APISIX's `v1alpha1` kinds do to the routes of an Ingress, in whichever dialect it was read.
import type { Route } from '../../model/route.ts';
import { close } from '../apisix-gateway/close.ts';
import { classProxyRefusal } from '../apisix-gateway/ingress-class.ts';
import { findRoutePolicy, type RoutePolicy } from '../apisix-gateway/route-policy.ts';
import type { Translation } from '../core/translation.ts';
import { isSolverRoute } from './common/rules.ts';
import { NGINX_PREFIX } from './nginx/names.ts';

const PATH_FIELD = /^spec\.rules\[\d+\]\.http\.paths/;
const CANARY = `${NGINX_PREFIX}canary`;

function applyToRoute(route: Route, { priority, vars, closed }: RoutePolicy, field = ''): void {
  // Routes that no path asked for, such as a host's fallback, keep their rank.
  if (priority !== undefined && PATH_FIELD.test(field)) route.priority = priority;
  if (vars) route.vars = [...(route.vars ?? []), ...vars];
  if (closed !== undefined) route.closed ??= closed;
}

export function applyPolicies(job: Translation): void {
  const policy = findRoutePolicy(job, undefined, '', job.outputs.length);
  const refusal = classProxyRefusal(job);
  if (refusal !== undefined) policy.closed ??= refusal;
  if (Object.keys(policy).length === 0) return;

  const isNarrowed = policy.vars !== undefined || policy.closed !== undefined;
  for (const { entity, field } of job.outputs) {
    if (entity.kind === 'routes' && !isSolverRoute(entity.value)) applyToRoute(entity.value, policy, field);
    else if (entity.kind === 'stream_routes' && isNarrowed)
      entity.value.closed ??= close(
        job,
        field ?? '',
        'is closed, since an HTTPRoutePolicy cannot guard TLS that passes through',
      );
  }
  if (job.outputs.length === 0 && job.resource.metadata.annotations?.[CANARY] !== undefined) {
    // A canary takes its traffic by way of notes to the plain Ingress.
    job.notes = undefined;
    close(job, `metadata.annotations.${CANARY}`, 'gets no traffic, since an HTTPRoutePolicy cannot apply to a canary');
  }
}
