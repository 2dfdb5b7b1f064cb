// What a rule of an HTTPRoute or GRPCRoute does with the requests that it matches.
import { createHash } from 'node:crypto';
import type { Filter } from '../../model/filters.ts';
import type { HttpRule } from '../../model/kubernetes/gateway/routes.ts';
import type { Route, Target } from '../../model/route.ts';
import { secondsOf } from '../core/durations.ts';
import { entityId } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { compact, member } from '../core/values.ts';
import { destinationOf, useBackend } from './backends.ts';
import { type RuleContext, translateFilters } from './filters.ts';

/** gRPC's clients are to see UNAVAILABLE. */
export const refusalStatus = (isGrpc: boolean): number => (isGrpc ? 503 : 500);

function targetsOf(context: RuleContext, { backendRefs = [] }: HttpRule, parent: string): Target[] {
  const { job, binding, isGrpc } = context;
  const closed_status = refusalStatus(isGrpc);
  const targets = backendRefs.map(({ weight = 1, filters, ...reference }, index): Target => {
    const field = `${parent}.backendRefs[${index}]`;
    const backend = useBackend(job, binding, reference, isGrpc ? 'grpc' : 'http', field);
    const target: Target = { weight, ...backend, ...translateFilters(context, filters, field) };
    return target.closed === undefined ? target : { weight, closed: target.closed, closed_status };
  });
  if (targets.some(({ weight }) => weight > 0)) return targets;
  // A target, so that a plugin or filter that answers by itself runs first.
  return [...targets, { weight: 1, closed: `${parent}: has no backend with a weight above 0`, closed_status }];
}

function timeoutsOf(
  job: Translation,
  { request, backendRequest }: NonNullable<HttpRule['timeouts']>,
  field: string,
): Route {
  // `0s` asks for no limit, which is not the same as leaving the field out.
  const [whole, attempt] = [request, backendRequest].map((written) =>
    written === undefined ? undefined : (secondsOf(written) ?? 0),
  );
  if (whole && attempt && attempt > whole) job.error(`${field}.backendRequest`, 'must not be longer than request');
  return compact({ request_timeout: whole, attempt_timeout: attempt });
}

function sessionFilter(
  job: Translation,
  session: NonNullable<HttpRule['sessionPersistence']>,
  rule: string,
  field: string,
): Filter {
  const { type = 'Cookie', sessionName, absoluteTimeout, idleTimeout, cookieConfig } = session;
  const permanent = cookieConfig?.lifetimeType === 'Permanent' || undefined;
  if (permanent && !absoluteTimeout) job.error(`${field}.absoluteTimeout`, 'is required for a Permanent cookie');
  if (cookieConfig && type !== 'Cookie') job.error(`${field}.cookieConfig`, 'is not allowed with type Header');
  return compact({
    type: 'session_persistence',
    by: type === 'Cookie' ? 'cookie' : 'header',
    // Two rules must not share a session by accident.
    name:
      sessionName ??
      `portico-session-${createHash('sha256').update(entityId(job.origin, rule)).digest('hex').slice(0, 12)}`,
    absolute_timeout: secondsOf(absoluteTimeout),
    idle_timeout: secondsOf(idleTimeout),
    permanent,
  });
}

export function translateAction(context: RuleContext, rule: HttpRule, name: string, field: string): Route {
  const { job, isGrpc } = context;
  const { timeouts, retry, sessionPersistence: session } = rule;
  const action: Route = translateFilters(context, rule.filters, field);
  if (rule.backendRefs?.length && rule.filters?.some((filter) => member(filter, 'requestRedirect')))
    job.error(`${field}.backendRefs`, 'is not allowed with a RequestRedirect filter');
  Object.assign(action, destinationOf(targetsOf(context, rule, field)));
  if (!isGrpc) action.enable_websocket = true;
  if (timeouts) Object.assign(action, timeoutsOf(job, timeouts, `${field}.timeouts`));
  if (retry)
    action.retry = compact({ attempts: retry.attempts ?? 1, codes: retry.codes, backoff: secondsOf(retry.backoff) });
  if (session)
    action.filters = [...(action.filters ?? []), sessionFilter(job, session, name, `${field}.sessionPersistence`)];
  return action;
}
