// The nodes of an upstream whose `discovery_type` is Consul, Nacos or Eureka.
import { aimsAtLocal } from '../../../base/local-targets.ts';
import type { Fault } from '../../../base/problem.ts';
import { consulFolder, type RegistryType, type ServiceRequest } from '../../../model/discovery.ts';
import type { Upstream, UpstreamNode } from '../../../model/upstream.ts';
import type { Environment } from '../environment.ts';
import type { TranslationOptions } from '../options.ts';
import { grantee, isGranted, isPlainPath } from '../tenancy/grants.ts';
import type { Translation } from '../translation.ts';

type Discovered = Pick<Upstream, 'service_name' | 'discovery_args' | 'scheme'>;

const NACOS_ARGUMENTS = ['namespace_id', 'group_name'];

/** `path` is what a grant must cover. */
function readService(
  options: TranslationOptions,
  type: RegistryType,
  { service_name: name = '', discovery_args: args = {}, scheme }: Discovered,
): { path: string; key: string; nacos?: ServiceRequest['nacos'] } | Pick<Fault, 'cause'> {
  const key = `${type}/${name}`;
  if (type === 'consul_kv') {
    const settings = options.discovery?.consul_kv;
    const path = settings && consulFolder(settings, name)?.folder.slice(0, -1);
    if (path !== undefined && isPlainPath(path)) return { key, path: `${type}/${path}` };
    return { cause: 'must be SERVER/v1/kv/PREFIX/NAME/, with a server and the prefix of discovery.consul_kv' };
  }
  if (!isPlainPath(name)) return { cause: 'must have no backslash, and no step that is empty, "." or ".."' };
  if (type !== 'nacos') return { key, path: key };
  const [namespace, group] = [String(args.namespace_id || 'public'), String(args.group_name || 'DEFAULT_GROUP')];
  // Nacos reads `GROUP@@NAME` in a name, whatever group is asked for.
  if (/\/|@@/.test(namespace + group) || name.includes('@@'))
    return { cause: 'must not hold "@@", and namespace_id and group_name must hold neither that nor a slash' };
  const [path, isGrpc] = [`${type}/${namespace}/${group}/${name}`, scheme === 'grpc' || scheme === 'grpcs'];
  return { path, key: `${isGrpc ? 'grpc ' : ''}${path}`, nacos: { namespace, group, isGrpc } };
}

export function checkRegistryUse(
  job: Translation,
  type: RegistryType,
  upstream: Discovered,
  fields: { type: string; name: string; args: string },
): void {
  for (const name of Object.keys(upstream.discovery_args ?? {})) {
    if (type !== 'nacos' || !NACOS_ARGUMENTS.includes(name)) job.warn(`${fields.args}.${name}`, 'has no effect');
  }
  if (!job.options.discovery?.[type]) {
    job.unresolved(fields.type, `has no nodes, since --config has no discovery.${type}`, 'RegistryNotConfigured');
    return;
  }
  const service = readService(job.options, type, upstream);
  if ('cause' in service) job.error(fields.name, service.cause);
  else if (!isGranted(job.options.tenantDiscovery, grantee(job), service.path)) {
    const cause = `under strict tenancy, --tenant-discovery must allow this namespace ${service.path}`;
    job.error(fields.name, cause, 'RefNotPermitted');
  }
}

/** `namespace` is that of the object that names the service, or empty. */
export function registeredNodes(
  { lookup, options }: Environment,
  type: RegistryType,
  upstream: Discovered,
  namespace: string,
): UpstreamNode[] {
  const isConfined = options.tenancy === 'strict' && namespace !== '';
  const tenant = isConfined && namespace !== options.ownNamespace ? namespace : undefined;
  const service = options.discovery?.[type] && readService(options, type, upstream);
  if (!service || 'cause' in service || !isGranted(options.tenantDiscovery, tenant, service.path)) return [];
  const { key, nacos } = service;
  const nodes = lookup.nodes({ key, tenant, type, name: upstream.service_name ?? '', nacos });
  return nodes.state === 'found' ? nodes.value.filter(({ host }) => !isConfined || !aimsAtLocal(host)) : [];
}
