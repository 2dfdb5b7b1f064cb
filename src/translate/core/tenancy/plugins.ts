// Keeps a tenant's plugins from reaching the gateway's own addresses and endpoints, or what other namespaces hold.
import { AIMS_AT_LOCAL, localFields, localFieldsOfUpstream } from '../../../base/local-targets.ts';
import { joinField, type Problem } from '../../../base/problem.ts';
import { covers, findFields, mapPlugins } from '../../../model/plugin-references.ts';
import type { Translation } from '../translation.ts';
import { speaksForAll } from '../translation.ts';
import { member } from '../values.ts';

const SHARED_BY_ID = 'under strict tenancy, must not name an object outside this namespace';

const refused = (field: string, cause: string): Problem => ({ severity: 'error', field, cause });

function upstreamTrespasses({ namespace }: Translation, upstream: unknown, field: string): Problem[] {
  const problems: Problem[] = [];
  const isDiscovered = member(upstream, 'discovery_type') === 'kubernetes';
  if (isDiscovered && !String(member(upstream, 'service_name')).startsWith(`${namespace}/`))
    problems.push(refused(joinField(field, 'service_name'), SHARED_BY_ID));
  if (member(member(upstream, 'tls'), 'client_cert_id') !== undefined)
    problems.push(refused(joinField(field, 'tls.client_cert_id'), SHARED_BY_ID));
  return [...problems, ...localFieldsOfUpstream(upstream, field).map((at) => refused(at, AIMS_AT_LOCAL))];
}

function endpointTrespasses(job: Translation, config: unknown, paths: readonly string[], parent: string): Problem[] {
  if (paths.length === 0 || speaksForAll(job)) return [];
  const open = job.checks.tenantEndpoints();
  const rule = `under strict tenancy, only Portico's own namespace may expose any endpoint but ${open.join(', ')}`;
  const named = findFields(config, paths, parent);
  if (named.length === 0) return [{ severity: 'warning', field: parent, cause: `${rule}; the others answer 404` }];
  return named
    .filter(([path]) => !open.some((uri) => covers(uri, String(path))))
    .map(([, field]) => refused(field, rule));
}

/** `config` has its defaults filled in, since a default may be a local address. */
export function trespasses(job: Translation, name: string, config: unknown, parent = ''): Problem[] {
  const { checks, namespace } = job;
  const { addressFields = [], references = {} } = checks.pluginFacts(name) ?? {};
  const { upstreamIds, upstreams, protoIds, plugins, publicEndpoints = [] } = references;
  const foreignIds = [
    // Only standalone upstreams have ids that a user can rely on, and those are the operator's.
    ...findFields(config, upstreamIds, parent),
    ...findFields(config, protoIds, parent).filter(([id]) => !String(id).startsWith(`${namespace}/`)),
  ];
  const nested: Problem[][] = [];
  mapPlugins(config, plugins, parent, (inner, own, field) => {
    if (checks.pluginFacts(inner))
      nested.push(trespasses(job, inner, checks.plugin(inner, own, 'route').config ?? own, field));
    return own;
  });
  return [
    ...addressFields
      .flatMap((path) => localFields(config, path.split('.'), parent))
      .map((at) => refused(at, AIMS_AT_LOCAL)),
    ...foreignIds.map(([, field]) => refused(field, SHARED_BY_ID)),
    ...findFields(config, upstreams, parent).flatMap(([upstream, field]) => upstreamTrespasses(job, upstream, field)),
    ...endpointTrespasses(job, config, publicEndpoints, parent),
    ...nested.flat(),
  ];
}
