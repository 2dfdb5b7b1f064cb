// How Gateways and IngressClasses name a GatewayProxy.
import { gatewayProxySchema } from '../../model/kubernetes/apisix-gateway.ts';
import type { Resource } from '../../model/resource.ts';
import type { Index, Lookup } from '../core/environment.ts';
import type { ObjectName } from '../core/options.ts';
import { compact, ifValid, member } from '../core/values.ts';

export const PROXY_KIND = 'GatewayProxy';
export const PROXY_GROUP = 'apisix.apache.org';
/** For clusters whose IngressClass has no `parameters.namespace`. It wins over that field. */
const NAMESPACE_ANNOTATION = 'apisix.apache.org/parameters-namespace';

/** The GatewayProxy that a Gateway or an IngressClass names. */
export function proxyNamedBy({ kind, metadata, spec }: Resource): ObjectName | undefined {
  const isClass = kind === 'IngressClass';
  const reference = isClass ? member(spec, 'parameters') : member(member(spec, 'infrastructure'), 'parametersRef');
  const name = member(reference, 'name');
  const isProxy =
    member(reference, 'kind') === PROXY_KIND && member(reference, isClass ? 'apiGroup' : 'group') === PROXY_GROUP;
  if (!isProxy || typeof name !== 'string') return undefined;
  if (!isClass) return { namespace: metadata.namespace, name };
  const namespace = metadata.annotations?.[NAMESPACE_ANNOTATION] || member(reference, 'namespace') || 'default';
  return { namespace: String(namespace), name };
}

/** Gateways and IngressClasses, by the `NAMESPACE/NAME` of their GatewayProxy. */
export const PROXY_USERS: Index = {
  name: 'gateway-proxy-users',
  keysOf(resource): string[] {
    const proxy = proxyNamedBy(resource);
    return proxy ? [`${proxy.namespace}/${proxy.name}`] : [];
  },
};

export interface ProxyAddresses {
  statusAddress?: string[];
  /** `NAMESPACE/NAME`. */
  publishService?: string;
}

/** Read from a rejected spec too, so that a mistake in a plugin moves no address. */
export function addressesOfProxy(lookup: Lookup, { namespace, name }: ObjectName): ProxyAddresses {
  const spec = lookup.inForce(PROXY_KIND, namespace, name)?.spec;
  const { properties } = gatewayProxySchema;
  const hosts = ifValid(properties.statusAddress, member(spec, 'statusAddress'))?.filter((host) => host !== '');
  const service = ifValid(properties.publishService, member(spec, 'publishService')) || undefined;
  return compact({
    statusAddress: hosts?.length ? hosts : undefined,
    publishService: service === undefined || service.includes('/') ? service : `${namespace}/${service}`,
  });
}
