// Where APISIX's `v1alpha1` kinds enter the translation of Gateways and their routes. Each function reports its own
// problems on the job, and none rejects it. A BackendTrafficPolicy needs no call: core/backends applies it.
import type { JsonObject } from '../../base/json.ts';
import type { Translation } from '../core/translation.ts';

export interface ExtensionReference {
  group?: string;
  kind: string;
  name: string;
}

export interface GatewayParameters {
  /** Why the Gateway is not accepted, with the reason `InvalidParameters`. It must then serve nothing. */
  invalid?: string;
  /** With either of these, the Gateway shares Portico's listeners and Service. */
  statusAddress?: string[];
  /** `NAMESPACE/NAME`. */
  publishService?: string;
}

/** Reads a Gateway's `spec.infrastructure.parametersRef`. The GatewayProxy itself emits its plugins. */
export function gatewayParameters(_job: Translation, reference: ExtensionReference | undefined): GatewayParameters {
  return reference ? { invalid: `${reference.kind} is not supported` } : {};
}

/** To be spread into each route of a rule, or into a target. */
export interface ExtensionPlugins {
  plugins?: JsonObject;
  closed?: string;
}

/** The plugins of all `ExtensionRef` filters of one rule or backendRef, in their order. */
export function extensionPlugins(
  job: Translation,
  filters: readonly { reference: ExtensionReference; field: string }[],
): ExtensionPlugins {
  const [first] = filters;
  return first ? { closed: job.closeUntilResolved(first.field, `${first.reference.kind} is not supported`) } : {};
}

/** To be spread into each route of a rule. */
export interface RoutePolicy {
  priority?: number;
  vars?: unknown[];
  closed?: string;
}

/** What HTTPRoutePolicies say of one rule of the job's HTTPRoute. */
export function routePolicy(_job: Translation, _ruleName: string | undefined, _field: string): RoutePolicy {
  return {};
}

/** What an L4RoutePolicy says of the job's TCPRoute, UDPRoute or TLSRoute. To be spread into each stream route. */
export function streamPolicy(_job: Translation): ExtensionPlugins {
  return {};
}
