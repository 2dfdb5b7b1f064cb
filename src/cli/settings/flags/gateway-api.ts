// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import { DEFAULT_GATEWAY_API, GATEWAY_MODES, SERVICE_TYPES } from '../../../translate/core/options.ts';
import type { FlagReader } from '../reader.ts';
import { controllerName, dnsLabel, integer, label, matching, oneOf, portMapping, portRange, serviceDefaults } from '../values.ts';

export function gatewayApiFlags(flag: FlagReader) {
  flag.beginGroup('Gateway API');
  return {
    gatewayApi: {
      enabled: flag.one('gateway-api', oneOf('on', 'off'), 'on',
        'Serve the Gateway API kinds whose CRDs are installed.') === 'on',
      controllerNames: flag.list('gateway-controller-name', controllerName, [...DEFAULT_GATEWAY_API.controllerNames],
        'The `controllerName` of the GatewayClasses to serve.'),
      mode: flag.one('gateway-mode', oneOf(...GATEWAY_MODES), DEFAULT_GATEWAY_API.mode,
        "Where a Gateway's Service is. `dedicated` creates one in Portico's namespace, `namespaced` creates one in the Gateway's, and `shared` uses Portico's own."),
      instance: flag.one('gateway-instance', dnsLabel, DEFAULT_GATEWAY_API.instance,
        'The name prefix of the Services created for Gateways. Give each installation its own.'),
      sharedPorts: flag.list('gateway-shared-port', portMapping, [],
        "A port of Portico's own Service that shared Gateways may listen on, besides 80 and 443."),
      serviceType: flag.one('gateway-service-type', oneOf(...SERVICE_TYPES), DEFAULT_GATEWAY_API.serviceType,
        "The type of a Gateway's Service."),
      serviceDefaults: flag.one('gateway-service-defaults', serviceDefaults, '{}',
        "Defaults for a Gateway's Service: `labels`, `annotations`, `externalTrafficPolicy`, `ipFamilyPolicy`, `loadBalancerClass` and `loadBalancerSourceRanges`."),
      podSelector: Object.fromEntries(flag.list('gateway-pod-selector', label, ['app.kubernetes.io/name=portico', 'app.kubernetes.io/instance=portico'],
        "A label of Portico's pods, for the selector of a Gateway's Service.")),
      portRange: flag.one('gateway-port-range', portRange, '20000-29999',
        "The container ports that Gateways' Services target. Each port of each Gateway uses one."),
      staticAddresses: flag.one('gateway-static-addresses', oneOf('load-balancer-ip', 'external-ips', 'off'), DEFAULT_GATEWAY_API.staticAddresses,
        "Which field of its Service gets a Gateway's static IPs (`spec.addresses`). With `external-ips`, a Gateway can claim any address."),
      allowedMetadata: flag.list('gateway-allow-metadata', matching('PREFIX', /^[\w./-]+$/, 'must be the start of the key of a label or annotation'), [],
        'Prefixes of the labels and annotations that a Gateway may set on its Service. If unset: any, or none with `--tenancy strict`.'),
      maxGatewaysPerNamespace: flag.one('gateway-max-per-namespace', integer(1, 10_000), String(DEFAULT_GATEWAY_API.maxGatewaysPerNamespace),
        'Maximum Gateways in one namespace that get a Service.'),
      maxPortsPerNamespace: flag.one('gateway-max-ports-per-namespace', integer(1, 65_535), String(DEFAULT_GATEWAY_API.maxPortsPerNamespace),
        "Maximum ports of all the Gateways' Services in one namespace."),
    },
  };
}
