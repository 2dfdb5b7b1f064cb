// Gateways with no Service of their own: those of `shared` mode, and those in files.
import type { ListenerProtocol } from '../../model/listener.ts';
import type { Environment } from '../core/environment.ts';
import { gatewayApiOf, type ObjectName, type TranslationOptions } from '../core/options.ts';
import { member } from '../core/values.ts';
import { addressesOfService, firstUnassigned, gatewayAddresses, requestedAddresses } from './addresses.ts';
import {
  identityOf,
  type Placement,
  type PlacementRequest,
  type PortPlacement,
  serviceProtocolOf,
  type WantedPort,
} from './placement-types.ts';

/** What the listener of each flag can serve. */
const PROTOCOLS_OF_FLAG: Record<string, readonly ListenerProtocol[]> = {
  http: ['http'],
  https: ['https', 'tls'],
  tcp: ['tcp'],
  'tcp-tls': ['tls'],
  udp: ['udp'],
};
const USUAL_PORTS: Record<number, 'http' | 'https'> = { 80: 'http', 443: 'https' };

const unavailable = (message: string): PortPlacement => ({ reason: 'PortUnavailable', message });

function bind({ listeners = [], reservedPorts = [] }: TranslationOptions, wanted: WantedPort): PortPlacement {
  const { port, protocol } = wanted;
  if (protocol !== 'udp' && reservedPorts.includes(port))
    return unavailable(`port ${port} is that of Portico's status, control, admin or webhook server`);
  const flag = flagOn(listeners, wanted);
  if (flag !== undefined && !PROTOCOLS_OF_FLAG[flag]?.includes(protocol))
    return unavailable(`port ${port} is that of --${flag}, which does not serve ${protocol.toUpperCase()}`);
  return { bound: flag === 'http' || flag === 'https' ? flag : port };
}

function flagOn(listeners: TranslationOptions['listeners'], { port, protocol }: WantedPort): string | undefined {
  return listeners?.find((one) => one.port === port && (one.flag === 'udp') === (protocol === 'udp'))?.flag;
}

function sharedPort(options: TranslationOptions, wanted: WantedPort): PortPlacement {
  const { port, protocol } = wanted;
  const { sharedPorts } = gatewayApiOf(options);
  const mapping = sharedPorts.find((one) => one.port === port && one.protocol === serviceProtocolOf(protocol));
  if (mapping) return bind(options, { port: mapping.targetPort, protocol });
  if (flagOn(options.listeners, wanted) !== undefined) return bind(options, wanted);
  const usual = USUAL_PORTS[port];
  const isOpen = options.listeners?.some(({ flag }) => flag === usual) ?? true;
  if (usual && isOpen && PROTOCOLS_OF_FLAG[usual]?.includes(protocol)) return { bound: usual };
  if (options.fromFiles) return bind(options, wanted);
  return unavailable(
    `Portico's shared Service has no port ${port} for ${protocol.toUpperCase()}; ` +
      "an operator can add one with --gateway-shared-port, or the chart's gatewayApi.sharedPorts",
  );
}

function publishedService({ gateway, proxy }: PlacementRequest, options: TranslationOptions): ObjectName | undefined {
  if (!proxy?.publishService) return options.publishAddresses?.length ? undefined : options.publishService;
  const [name = '', namespace = gateway.metadata.namespace] = proxy.publishService.split('/').reverse();
  return { namespace, name };
}

function sharedAddresses(
  { lookup, options }: Environment,
  request: PlacementRequest,
): Pick<Placement, 'addresses' | 'notProgrammed'> {
  const { gateway, proxy } = request;
  if (proxy?.statusAddress?.length) return { addresses: gatewayAddresses(proxy.statusAddress) };
  const published = options.fromFiles ? undefined : publishedService(request, options);
  if (!published) return { addresses: gatewayAddresses(options.publishAddresses ?? []) };
  const { namespace, name } = published;
  const isForeign = namespace !== gateway.metadata.namespace && namespace !== options.ownNamespace;
  const isForbidden = options.tenancy === 'strict' && Boolean(proxy?.publishService) && isForeign;
  const service = isForbidden ? undefined : lookup.withStatus('Service', namespace, name);
  const addresses = service ? addressesOfService(service) : [];
  if (addresses.length > 0) return { addresses };
  const missing = isForbidden ? 'is in another namespace, which strict tenancy forbids' : 'is not found';
  const message = `the Service ${namespace}/${name} ${service ? 'has no address yet' : missing}`;
  return { addresses, notProgrammed: { reason: 'AddressNotAssigned', field: 'spec.addresses', message } };
}

export function placeOnSharedListeners(environment: Environment, request: PlacementRequest): Placement {
  const { options } = environment;
  const infrastructure = member(request.gateway.spec, 'infrastructure');
  const ignored = ['labels', 'annotations']
    .filter((name) => Object.keys(member(infrastructure, name) ?? {}).length > 0)
    .map((name) => ({ field: `spec.infrastructure.${name}`, message: 'has no effect: the Gateway has no Service' }));
  const placement: Placement = {
    portOf: (wanted) => sharedPort(options, wanted),
    isShared: true,
    ignored,
    service: { gateway: identityOf(request.gateway), ports: [], addresses: [], labels: {}, annotations: {} },
    ...sharedAddresses(environment, request),
  };
  const unassigned = firstUnassigned(requestedAddresses(request.gateway), placement.addresses);
  if (!unassigned) return placement;
  const { field, value } = unassigned;
  if (options.fromFiles) {
    ignored.push({ field, message: 'has no effect: with no cluster, a Gateway listens on every address' });
    return placement;
  }
  // It may have asked for a private address, so it must not serve on a public one.
  const message = `${value} is not an address of the shared Service`;
  return {
    ...placement,
    portOf: () => ({ reason: 'Pending', message }),
    notProgrammed: { reason: 'AddressNotUsable', field, message },
  };
}
