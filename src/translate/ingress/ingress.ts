// The Kubernetes rules of Ingress. What they leave to a controller comes from a dialect, as an `IngressReading`.
import { isObject } from '../../model/json.ts';
import {
  type IngressBackend,
  type IngressMatch,
  type IngressSpec,
  ingressHostSchema,
  ingressMatchSchema,
  ingressRuleSchema,
  ingressSchema,
} from '../../model/kubernetes/ingress.ts';
import type { Resource } from '../../model/resource.ts';
import type { Route } from '../../model/route.ts';
import type { UpstreamOverrides } from '../backends/request.ts';
import { useService } from '../backends/use.ts';
import { entityId, routeName } from '../ids.ts';
import { claimHosts, speaksForAll } from '../tenancy/boundaries.ts';
import type { Translation } from '../translation.ts';
import { ifValid, itemsOf, member, unique } from '../values.ts';
import { translateIngressTls } from './tls.ts';

export interface IngressReading {
  /** What every route of the Ingress has, such as plugins. */
  shared: Route;
  serviceNamespace: string;
  overrides: UpstreamOverrides | undefined;
  /** A new route that has only its path, or nothing once the path's fault is reported. */
  match(entry: IngressMatch, field: string): Route | undefined;
}

interface Placement {
  /** Tells the route from the Ingress's others. */
  part: string;
  field: string | undefined;
  hosts: string[];
  upstream: string | undefined;
}

export function literalPath(
  job: Translation,
  type: 'Exact' | 'Prefix',
  path: string,
  field: string,
): Route | undefined {
  if (path.startsWith('/')) return { paths: [{ type: type === 'Exact' ? 'exact' : 'segments', path }] };
  job.error(field, `must start with / when pathType is ${type}`);
  return undefined;
}

/** '' for any host. Nothing if it cannot be read, as when `hosts` is written for `host`. */
function hostOf(rule: unknown): string | undefined {
  const host = member(rule, 'host') ?? '';
  if (host !== '') return ifValid(ingressHostSchema, host)?.toLowerCase();
  return isObject(rule) && Object.keys(rule).every((name) => name in ingressRuleSchema.properties) ? '' : undefined;
}

export function ingressHosts({ spec }: Resource): string[] {
  return unique(itemsOf(member(spec, 'rules')).flatMap((rule) => hostOf(rule) ?? []));
}

function useBackend(
  job: Translation,
  reading: IngressReading,
  { service }: IngressBackend,
  field: string,
): string | undefined {
  if (!service) {
    job.unresolved(`${field}.resource`, 'is not supported, so its requests get 503');
    return undefined;
  }
  const { serviceNamespace: namespace, overrides } = reading;
  const port = service.port.number ?? service.port.name ?? '';
  return useService(job, { namespace, name: service.name, port, overrides }, `${field}.service`).id;
}

function emitRoute(job: Translation, reading: IngressReading, route: Route, placement: Placement): void {
  const { part, field, hosts, upstream } = placement;
  Object.assign(route, reading.shared);
  route.name = routeName(job.origin, part);
  route.labels = job.labels;
  if (hosts.length > 0) route.hosts = hosts;
  if (hosts.some((host) => host.startsWith('*'))) route.one_label_wildcards = true;
  if (upstream !== undefined) route.upstream_id = upstream;
  if (job.tenant !== undefined) route.tenant = job.tenant;
  job.emit({ kind: 'routes', id: entityId(job.origin, part), value: route, origin: job.at(job.outputs.length) }, field);
}

/** Returns the hosts that the rules name. Without `spec`, routes are emitted only to be closed. */
function translateRules(job: Translation, reading: IngressReading, spec: IngressSpec | undefined): string[] {
  const rules = itemsOf(member(job.resource.spec, 'rules'));
  return rules.flatMap((rule, ruleIndex) => {
    const host = hostOf(rule);
    const entries = itemsOf(member(member(rule, 'http'), 'paths'));
    if (host === undefined || (host === '' && entries.length === 0)) return [];
    const hosts = claimHosts(job, host === '' ? [] : [host], `spec.rules[${ruleIndex}].host`);
    if (!hosts) return [];
    entries.forEach((raw, index) => {
      const field = `spec.rules[${ruleIndex}].http.paths[${index}]`;
      const entry = spec?.rules?.[ruleIndex]?.http?.paths[index];
      const match = entry ?? ifValid(ingressMatchSchema, raw);
      // A malformed entry with no path may have misspelt it, and must not close the whole host.
      const route = match && (entry || match.path) ? reading.match(match, `${field}.path`) : undefined;
      const upstream = entry && useBackend(job, reading, entry.backend, `${field}.backend`);
      if (route) emitRoute(job, reading, route, { part: `${ruleIndex}-${index}`, field, hosts, upstream });
    });
    return hosts;
  });
}

/** It takes the Ingress's own hosts first and any host after. On any host, an Ingress with no rules comes first. */
function translateDefault(
  job: Translation,
  reading: IngressReading,
  spec: IngressSpec | undefined,
  hosts: string[],
): void {
  const field = 'spec.defaultBackend';
  const upstream = spec?.defaultBackend && useBackend(job, reading, spec.defaultBackend, field);
  const everything = (): Route => ({ paths: [{ type: 'prefix', path: '/' }], last_resort: true });
  if (hosts.length > 0) emitRoute(job, reading, everything(), { part: 'default', field, hosts, upstream });
  if (hosts.length > 0 && !speaksForAll(job)) return;
  if (!claimHosts(job, [], field)) return;
  const hasRules = itemsOf(member(job.resource.spec, 'rules')).length > 0;
  const placement = { part: 'default-any-host', field: hosts.length > 0 ? undefined : field, hosts: [], upstream };
  emitRoute(job, reading, { ...everything(), priority: hasRules ? 0 : 1 }, placement);
}

export function translateIngress(job: Translation, dialect: (job: Translation) => IngressReading): void {
  const spec = job.spec(ingressSchema);
  const reading = dialect(job);
  const hosts = translateRules(job, reading, spec);
  if (member(job.resource.spec, 'defaultBackend')) translateDefault(job, reading, spec, unique(hosts));
  if (spec?.tls) translateIngressTls(job, spec.tls);
}
