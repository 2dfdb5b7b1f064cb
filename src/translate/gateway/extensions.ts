// Where APISIX's `v1alpha1` kinds enter the translation of Gateways and their routes. Each function reports its own
// problems on the job. A BackendTrafficPolicy needs no call: core/backends applies it.
import { close } from '../apisix-gateway/close.ts';
import { addressesOfProxy, PROXY_GROUP, PROXY_KIND, type ProxyAddresses } from '../apisix-gateway/parameters.ts';
import { findPluginConfig, findStreamPolicy, type RoutePlugins } from '../apisix-gateway/plugin-sets.ts';
import { findRoutePolicy, type RoutePolicy } from '../apisix-gateway/route-policy.ts';
import { notFound } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';

export interface ExtensionReference {
  group?: string;
  kind: string;
  name: string;
}

/** With either address, the Gateway shares Portico's listeners and Service. */
export interface GatewayParameters extends ProxyAddresses {
  /** Why the Gateway is not accepted, with the reason `InvalidParameters`. It must then serve nothing. */
  invalid?: string;
}

const PARAMETERS_FIELD = 'spec.infrastructure.parametersRef';

/** Reads a Gateway's `spec.infrastructure.parametersRef`. The GatewayProxy itself emits its plugins. */
export function gatewayParameters(job: Translation, reference: ExtensionReference | undefined): GatewayParameters {
  if (!reference) return {};
  const { group, kind, name } = reference;
  const { lookup, namespace } = job;
  if (group !== PROXY_GROUP || kind !== PROXY_KIND) return { invalid: `must name a ${PROXY_KIND} of ${PROXY_GROUP}` };
  const availability = lookup.availability(kind, namespace, name);
  if (availability === 'missing') return { invalid: notFound(kind, namespace, name) };
  // The Gateway stays, so that it keeps its address. The GatewayProxy's global rule refuses its requests.
  if (availability === 'broken')
    job.unresolved(PARAMETERS_FIELD, `${kind} ${namespace}/${name} cannot be used; see its status`);
  return addressesOfProxy(lookup, { namespace, name });
}

/** The plugins of all `ExtensionRef` filters of a rule or a backendRef, to be spread into each of its `routes` routes. */
export function extensionPlugins(
  job: Translation,
  filters: readonly { reference: ExtensionReference; field: string }[],
  routes = 1,
): RoutePlugins {
  let merged: RoutePlugins = {};
  for (const { reference, field } of filters) {
    // As in APISIX, whose own examples vary in it, the group is not checked.
    const { plugins, closed } =
      reference.kind === 'PluginConfig'
        ? findPluginConfig(job, reference.name, field, routes)
        : { plugins: undefined, closed: close(job, field, 'must name a PluginConfig') };
    if (closed !== undefined) merged = { closed: merged.closed ?? closed };
    else if (plugins && merged.closed === undefined) merged = { plugins: { ...merged.plugins, ...plugins } };
  }
  return merged;
}

/** What HTTPRoutePolicies say of one rule of the job's route, to be spread into each of its `routes` routes. */
export function routePolicy(job: Translation, ruleName: string | undefined, field: string, routes = 1): RoutePolicy {
  return findRoutePolicy(job, ruleName, field, routes);
}

/** What an L4RoutePolicy says of the job's TCPRoute, UDPRoute or TLSRoute, to be spread into each stream route. */
export function streamPolicy(job: Translation): RoutePlugins {
  return findStreamPolicy(job);
}
