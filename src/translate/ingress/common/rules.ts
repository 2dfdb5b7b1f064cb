// An Ingress's rules, as every dialect reads them, and the routes that they become.
import { isObject } from '../../../base/json.ts';
import {
  type IngressBackend,
  type IngressMatch,
  type IngressSpec,
  ingressHostSchema,
  ingressMatchSchema,
  ingressPathSchema,
  ingressRuleSchema,
  ingressSchema,
  ingressTlsSchema,
} from '../../../model/kubernetes/ingress.ts';
import type { Route } from '../../../model/route.ts';
import { useService } from '../../core/backends/use.ts';
import { affordsConfig, affordsPaths } from '../../core/budgets.ts';
import { entityId, routeName } from '../../core/ids.ts';
import { claimHosts } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import type { ServiceBackend, UpstreamOverrides } from '../../core/upstream-request.ts';
import { ifValid, itemsOf, member } from '../../core/values.ts';

interface RulePath {
  part: string;
  field: string;
  match: IngressMatch;
  /** Absent if the entry is not valid. */
  backend: IngressBackend | undefined;
}

export interface Rule {
  index: number;
  /** Empty for any host. */
  hosts: string[];
  paths: RulePath[];
}

interface Placement {
  /** Tells the route from the Ingress's others. */
  part: string;
  field: string | undefined;
  hosts: string[];
  upstream: string | undefined;
}

const PART = /^spec\.(rules\[\d+\](\.http\.paths\[\d+\])?|tls\[\d+\]|defaultBackend(?=\.|$))/;
const SOLVER_PATH = /^\/\.well-known\/acme-challenge\/[\w-]+$/;
const SOLVER_SERVICE = 'cm-acme-http-solver-';

/** Of a malformed spec, the certificates and the default backend that are valid. `readRules` then reads the rules. */
export function readIngressSpec(job: Translation): IngressSpec {
  job.parts = PART;
  const written = job.resource.spec;
  const backend = member(written, 'defaultBackend');
  return (
    job.spec(ingressSchema) ?? {
      tls: itemsOf(member(written, 'tls')).map((one, at) => job.part(ingressTlsSchema, one, `spec.tls[${at}]`) ?? {}),
      defaultBackend: backend
        ? job.part(ingressSchema.properties.defaultBackend, backend, 'spec.defaultBackend')
        : undefined,
    }
  );
}

/** '' for any host. Nothing if it cannot be read, as when `hosts` is written for `host`. */
function hostOf(rule: unknown): string | undefined {
  const host = member(rule, 'host') ?? '';
  if (host !== '') return ifValid(ingressHostSchema, host)?.toLowerCase();
  return isObject(rule) && Object.keys(rule).every((name) => name in ingressRuleSchema.properties) ? '' : undefined;
}

export function serviceOf(job: Translation, { service }: IngressBackend, field: string): ServiceBackend | undefined {
  if (service)
    return { namespace: job.namespace, name: service.name, port: service.port.number ?? service.port.name ?? '' };
  job.unresolved(`${field}.resource`, 'is not supported, so its requests get 503');
  return undefined;
}

export function useBackend(
  job: Translation,
  { serviceNamespace: namespace, overrides }: { serviceNamespace: string; overrides?: UpstreamOverrides | undefined },
  backend: IngressBackend,
  field: string,
): string | undefined {
  const service = serviceOf(job, backend, field);
  return service && useService(job, { ...service, namespace, overrides }, `${field}.service`).id;
}

export function emitRoute(job: Translation, route: Route, { part, field, hosts, upstream }: Placement): void {
  if (route.uris && !affordsPaths(job, route.uris, field ?? '')) return;
  // Every path has its own copy of what the annotations ask for.
  if (route.plugins && !affordsConfig(job, route.plugins, field ?? '')) {
    delete route.plugins;
    route.closed = 'its plugins exceed the size limit for one object';
  }
  route.name = routeName(job.origin, part);
  route.labels = job.labels;
  if (hosts.length > 0) route.hosts = hosts;
  if (hosts.some((host) => host.startsWith('*'))) route.one_label_wildcards = true;
  if (upstream !== undefined) route.upstream_id = upstream;
  if (job.tenant !== undefined) route.tenant = job.tenant;
  job.emit({ kind: 'routes', id: entityId(job.origin, part), value: route, origin: job.at(job.outputs.length) }, field);
}

/** cert-manager may add its HTTP-01 path to any Ingress, whose annotations must not keep the CA out. */
function emitIfSolver(
  job: Translation,
  { part, field, match: { path = '' }, backend }: RulePath,
  hosts: string[],
): boolean {
  if (!SOLVER_PATH.test(path) || !backend?.service?.name.startsWith(SOLVER_SERVICE)) return false;
  const upstream = useBackend(job, { serviceNamespace: job.namespace }, backend, `${field}.backend`);
  emitRoute(job, { paths: [{ type: 'exact', path }] }, { part, field, hosts, upstream });
  return true;
}

export const isSolverRoute = ({ paths: [first] = [], upstream_id }: Route): boolean =>
  first?.type === 'exact' && SOLVER_PATH.test(first.path) && String(upstream_id).includes(`/${SOLVER_SERVICE}`);

/** The rules whose hosts the Ingress may serve. The paths of HTTP-01 solvers are emitted here, and left out. */
export function readRules(job: Translation, spec: IngressSpec): Rule[] {
  return itemsOf(member(job.resource.spec, 'rules')).flatMap((rule, index) => {
    const host = hostOf(rule);
    const entries = itemsOf(member(member(rule, 'http'), 'paths'));
    if (host === undefined || (host === '' && entries.length === 0)) return [];
    const hosts = claimHosts(job, host === '' ? [] : [host], `spec.rules[${index}].host`);
    if (!hosts) return [];
    const all = entries.flatMap((raw, at): RulePath[] => {
      const field = `spec.rules[${index}].http.paths[${at}]`;
      const entry = spec.rules?.[index]?.http?.paths[at] ?? job.part(ingressPathSchema, raw, field);
      const match = entry ?? ifValid(ingressMatchSchema, raw);
      // A malformed entry with no path may have misspelt it, and must not close the whole host.
      if (!match || !(entry || match.path)) return [];
      return [{ part: `${index}-${at}`, field, match, backend: entry?.backend }];
    });
    const paths = all.filter((path) => !emitIfSolver(job, path, hosts));
    return all.length > 0 && paths.length === 0 ? [] : [{ index, hosts, paths }];
  });
}
