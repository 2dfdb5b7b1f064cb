// The Kubernetes rules of Ingress. What they leave to a controller comes from a dialect, as an `IngressDialect`.
import type { IngressMatch, IngressSpec } from '../../../model/kubernetes/ingress.ts';
import type { Route } from '../../../model/route.ts';
import { claimHosts } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import { speaksForAll } from '../../core/translation.ts';
import type { UpstreamOverrides } from '../../core/upstream-request.ts';
import { itemsOf, member, unique } from '../../core/values.ts';
import { emitRoute, readIngressSpec, readRules, useBackend } from './rules.ts';
import { translateIngressTls } from './tls.ts';

export interface IngressDialect {
  /** What every route of the Ingress has, such as plugins. */
  shared: Route;
  serviceNamespace: string;
  overrides: UpstreamOverrides | undefined;
  /** A new route that has only its path, or nothing once the path's fault is reported. */
  match(entry: IngressMatch, field: string): Route | undefined;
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

/** Returns the hosts that the rules name. */
function translateRules(job: Translation, settings: IngressDialect, spec: IngressSpec): string[] {
  return readRules(job, spec).flatMap(({ hosts, paths }) => {
    for (const { part, field, match, backend } of paths) {
      const route = settings.match(match, `${field}.path`);
      const upstream = backend && useBackend(job, settings, backend, `${field}.backend`);
      if (route) emitRoute(job, Object.assign(route, settings.shared), { part, field, hosts, upstream });
    }
    return hosts;
  });
}

/** It takes the Ingress's own hosts first and any host after. On any host, an Ingress with no rules comes first. */
function translateDefault(job: Translation, settings: IngressDialect, spec: IngressSpec, hosts: string[]): void {
  const field = 'spec.defaultBackend';
  const upstream = spec.defaultBackend && useBackend(job, settings, spec.defaultBackend, field);
  const everything = (): Route => ({ paths: [{ type: 'prefix', path: '/' }], last_resort: true, ...settings.shared });
  if (hosts.length > 0) emitRoute(job, everything(), { part: 'default', field, hosts, upstream });
  if (hosts.length > 0 && !speaksForAll(job)) return;
  if (!claimHosts(job, [], field)) return;
  const hasRules = itemsOf(member(job.resource.spec, 'rules')).length > 0;
  const placement = { part: 'default-any-host', field: hosts.length > 0 ? undefined : field, hosts: [], upstream };
  emitRoute(job, { ...everything(), priority: hasRules ? 0 : 1 }, placement);
}

export function translateIngress(job: Translation, dialect: (job: Translation) => IngressDialect): void {
  const spec = readIngressSpec(job);
  const settings = dialect(job);
  const hosts = translateRules(job, settings, spec);
  if (member(job.resource.spec, 'defaultBackend')) translateDefault(job, settings, spec, unique(hosts));
  if (spec.tls) translateIngressTls(job, spec.tls);
}
