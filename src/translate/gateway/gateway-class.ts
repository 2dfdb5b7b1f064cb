import { gatewayClassSchema } from '../../model/kubernetes/gateway/gateway.ts';
import type { Resource } from '../../model/resource.ts';
import { trueUnless } from '../../model/status-facts.ts';
import type { Environment } from '../core/environment.ts';
import { gatewayApiOf } from '../core/options.ts';
import type { Translation } from '../core/translation.ts';
import { member } from '../core/values.ts';

const prefixed = (prefix: string, names: string): string[] => [
  prefix,
  ...names.split(/\s+/).map((one) => prefix + one),
];

/** In the order that the API asks for. */
const SUPPORTED_FEATURES = [
  ...prefixed(
    'Gateway',
    `AddressEmpty BackendClientCertificate FrontendClientCertificateValidation
    FrontendClientCertificateValidationInsecureFallback HTTPListenerIsolation HTTPSListenerDetectMisdirectedRequests
    Infrastructure Port8080 StaticAddresses`,
  ),
  ...prefixed(
    'HTTPRoute',
    `303RedirectStatusCode 307RedirectStatusCode 308RedirectStatusCode BackendProtocolH2C BackendProtocolWebSocket
    BackendRequestHeaderModification BackendTimeout CORS DestinationPortMatching HostRewrite MethodMatching
    NamedRouteRule ParentRefPort PathRedirect PathRewrite PortRedirect QueryParamMatching RequestMirror
    RequestMultipleMirrors RequestPercentageMirror RequestTimeout ResponseHeaderModification Retry RetryBackendTimeout
    RetryConnectionError SchemeRedirect`,
  ),
  ...prefixed('GRPCRoute', 'NamedRouteRule'),
  ...prefixed('TLSRoute', 'ModeMixed ModeTerminate'),
  ...prefixed('BackendTLSPolicy', 'SANValidation'),
  ...['ListenerSet', 'ReferenceGrant', 'TCPRoute', 'UDPRoute'],
].sort();

/** These need a Service for each Gateway. */
const NOT_WHEN_SHARED = ['GatewayInfrastructure', 'GatewayStaticAddresses'];

/** The class's controller, if that is one of Portico's names. */
export function ourControllerOf(gatewayClass: Resource | undefined, { options }: Environment): string | undefined {
  const { enabled, controllerNames } = gatewayApiOf(options);
  const written = member(gatewayClass?.spec, 'controllerName');
  return enabled ? controllerNames.find((name) => name === written) : undefined;
}

export const ownsGatewayClass = (resource: Resource, environment: Environment): boolean =>
  ourControllerOf(resource, environment) !== undefined;

export function translateGatewayClass(job: Translation): void {
  if (job.spec(gatewayClassSchema)?.parametersRef)
    job.warn('spec.parametersRef', "has no effect; name a GatewayProxy in the Gateway's spec.infrastructure");
  const { mode, staticAddresses } = gatewayApiOf(job.options);
  const lacking = mode === 'shared' ? NOT_WHEN_SHARED : staticAddresses === 'off' ? ['GatewayStaticAddresses'] : [];
  const supportedFeatures = SUPPORTED_FEATURES.filter((name) => !lacking.includes(name)).map((name) => ({ name }));
  job.facts = { conditions: [trueUnless('Accepted', undefined)], fields: { supportedFeatures } };
}
