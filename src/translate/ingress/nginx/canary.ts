// A canary Ingress leaves a note for each of its paths, and the plain Ingress of that path acts on it.
import { createHash } from 'node:crypto';
import type { JsonObject } from '../../../base/json.ts';
import { useService } from '../../core/backends/use.ts';
import { describeObject } from '../../core/ids.ts';
import { type ServiceBackend, serviceRequest, type UpstreamRequest } from '../../core/upstream-request.ts';
import { COOKIE_NAME, readAffinity } from './affinity.ts';
import { readBalancing } from './backends.ts';
import { type Canary, notes } from './notes.ts';
import type { IngressSettings } from './settings.ts';

export interface CanaryPath {
  place: string;
  field: string;
  backend: ServiceBackend;
}

function switchTests(variable: string): Canary['tests'] {
  return [
    { condition: [variable, '==', 'always'], picksCanary: true },
    { condition: [variable, '==', 'never'], picksCanary: false },
  ];
}

function headerTests(settings: IngressSettings): Canary['tests'] {
  const header = settings.matching('canary-by-header', /^[\w-]+$/, 'the name of a header');
  if (header === undefined) return [];
  const variable = `http_${header.toLowerCase().replaceAll('-', '_')}`;
  const value = settings.text('canary-by-header-value');
  if (value !== undefined) return [{ condition: [variable, '==', value], picksCanary: true }];
  const pattern = settings.text('canary-by-header-pattern');
  if (pattern === undefined) return switchTests(variable);
  const cause = settings.job.checks.regex(pattern);
  if (cause !== undefined)
    settings.warn('canary-by-header-pattern', `${cause}, so the header is not looked at; correct it`);
  return cause === undefined ? [{ condition: [variable, '~~', pattern], picksCanary: true }] : [];
}

export function offerCanary(settings: IngressSettings, paths: readonly CanaryPath[]): void {
  const { job } = settings;
  const cookie = settings.matching('canary-by-cookie', COOKIE_NAME, 'the name of a cookie');
  const total = Math.max(100, settings.integer('canary-weight-total') ?? 100);
  const balancing = readBalancing(settings);
  const canary = {
    owner: describeObject(job.origin),
    tests: [...headerTests(settings), ...(cookie === undefined ? [] : switchTests(`cookie_${cookie}`))],
    weight: Math.min(total, settings.integer('canary-weight') ?? 0),
    total,
    cookie: readAffinity(settings),
    isSticky: settings.choice('affinity-canary-behavior', ['sticky', 'legacy']) !== 'legacy',
  };
  for (const { field, backend } of paths) useService(job, { ...backend, ...balancing }, field);
  if (job.rejection || settings.closed !== undefined) return;
  for (const { place, field, backend } of paths) {
    notes.canary.publish(job, place, { ...canary, backend: { ...backend, ...balancing } });
    const first = notes.canary.read(job, place)?.owner ?? canary.owner;
    if (first !== canary.owner)
      job.warn(field, `gets no traffic, since ${first} is the canary of this path; remove one of the two`);
    else if (!notes.plainPath.read(job, place))
      job.warn(
        field,
        'gets no traffic; add an Ingress in this dialect that is not a canary, with the same host, path and pathType',
      );
  }
}

/** Under an id that traffic-split takes, which has no slash and is short. */
export function canaryRequest(backend: ServiceBackend): UpstreamRequest {
  const request = serviceRequest(backend);
  const digest = createHash('sha256').update(request.id).digest('hex').slice(0, 24);
  return { ...request, id: `canary.${backend.name.replace(/[^\w.-]/g, '').slice(0, 30)}.${digest}` };
}

/** The configuration of traffic-split, in which a share with no upstream is the main backend. */
export function splitFor({ tests, weight, total }: Canary, upstream_id: string): JsonObject {
  const rules: JsonObject[] = tests.map(({ condition, picksCanary }) => ({
    match: [{ vars: [condition] }],
    weighted_upstreams: [picksCanary ? { upstream_id, weight: 1 } : { weight: 1 }],
  }));
  if (weight > 0) rules.push({ weighted_upstreams: [{ upstream_id, weight }, { weight: total - weight }] });
  return { rules };
}
