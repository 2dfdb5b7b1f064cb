// Gateways with a Service of their own: those of the modes `dedicated` and `namespaced`.
import { isIP } from 'node:net';
import { isObject } from '../../base/json.ts';
import type { Resource } from '../../model/resource.ts';
import type { Environment } from '../core/environment.ts';
import { gatewayApiOf, type PortMapping, type TranslationOptions } from '../core/options.ts';
import { member, unique } from '../core/values.ts';
import {
  addressesOfService,
  firstUnassigned,
  type RequestedAddress,
  requestedAddresses,
  SERVICES_BY_ADDRESS,
} from './addresses.ts';
import {
  hasPort,
  identityOf,
  isSamePort,
  type Placement,
  type PlacementRequest,
  type PortPlacement,
  type ServicePort,
  serviceProtocolOf,
  type WantedPort,
  type WantedService,
} from './placement-types.ts';
import { eldest, installationOf, recordIn, recordKeys, SERVICE_RECORDS, serviceNameOf } from './service-record.ts';

const RESERVED_KEY = /^(?:portico\.dev|gateway\.networking\.k8s\.io)\//;
const PORT_PENDING = "waiting for a port of the Gateway's Service; see the Gateway's Events";

const servicePortOf = ({ port, protocol }: WantedPort): ServicePort => ({
  port,
  protocol: serviceProtocolOf(protocol),
});

function infrastructure({ spec }: Resource, field: 'labels' | 'annotations'): Record<string, string> {
  const written = member(member(spec, 'infrastructure'), field);
  return Object.fromEntries(Object.entries(isObject(written) ? written : {}).map(([key, one]) => [key, String(one)]));
}

/** An annotation may be what makes a load balancer private, so a Gateway is never served without one. */
function refusedMetadata(gateway: Resource, options: TranslationOptions): Placement['notAccepted'] {
  const { allowedMetadata } = gatewayApiOf(options);
  const allowsAny = allowedMetadata.length === 0 && options.tenancy === 'open';
  for (const name of ['labels', 'annotations'] as const) {
    for (const key of Object.keys(infrastructure(gateway, name))) {
      const field = `spec.infrastructure.${name}`;
      if (RESERVED_KEY.test(key)) return { reason: 'Invalid', field, message: `${key} is for Portico to set` };
      if (!allowsAny && !allowedMetadata.some((prefix) => key.startsWith(prefix)))
        return { reason: 'Invalid', field, message: `${key} is not allowed by --gateway-allow-metadata` };
    }
  }
  return undefined;
}

function refusedAddress(requested: readonly RequestedAddress[], options: TranslationOptions): Placement['notAccepted'] {
  const { staticAddresses, serviceType } = gatewayApiOf(options);
  const causeOf = ({ type, value }: RequestedAddress): string | undefined => {
    if (value === undefined) return undefined;
    if (type !== 'IPAddress' || isIP(value) === 0) return 'a Service can only be given an IP address';
    if (staticAddresses === 'off') return 'static addresses are turned off by --gateway-static-addresses';
    if (staticAddresses === 'load-balancer-ip' && serviceType !== 'LoadBalancer')
      return `a Service of type ${serviceType} has no load balancer to give it to`;
    return undefined;
  };
  for (const address of requested) {
    const message = causeOf(address);
    if (message) return { reason: 'UnsupportedAddress', field: address.field, message };
  }
  return undefined;
}

export function refuse(notAccepted: NonNullable<Placement['notAccepted']>): Placement {
  const portOf = (): PortPlacement => ({ reason: 'Pending', message: 'the Gateway is not accepted' });
  return { portOf, isShared: false, addresses: [], ignored: [], notAccepted };
}

interface FoundService {
  /** As `NAMESPACE/NAME`. */
  id: string;
  service?: Resource;
  ports: PortMapping[];
  /** Another's Service has the name. */
  isForeign?: boolean;
}

function findService(
  { lookup, options }: Environment,
  namespace: string,
  gateway: WantedService['gateway'],
): FoundService {
  const installation = installationOf(options);
  const name = serviceNameOf(installation, gateway);
  const [id, service] = [`${namespace}/${name}`, lookup.withStatus('Service', namespace, name)];
  const record = service && recordIn(service, installation);
  if (service && record?.gateway.uid === gateway.uid) return { id, service, ports: record.ports };
  return { id, ports: [], isForeign: service !== undefined && !record };
}

/** The wanted ports that fit in the namespace's bounds, and what keeps out the others. Those that it has stay. */
function admit(
  { lookup, options }: Environment,
  { namespace, name }: WantedService['gateway'],
  record: FoundService,
  wanted: readonly ServicePort[],
): { ports: ServicePort[]; limit: string } {
  const { maxGatewaysPerNamespace: maxGateways, maxPortsPerNamespace: maxPorts } = gatewayApiOf(options);
  const installation = installationOf(options);
  const portLimit = `the namespace has reached its limit of ${maxPorts} ports (--gateway-max-ports-per-namespace)`;
  const missing = wanted.filter((port) => !hasPort(record.ports, port));
  // A settled Gateway is not translated again when its neighbours change.
  if (missing.length === 0) return { ports: [...wanted], limit: portLimit };
  const neighbours = lookup
    .find(SERVICE_RECORDS, recordKeys.tenant(installation, namespace))
    .flatMap((service) => recordIn(service, installation) ?? [])
    .filter(({ gateway }) => gateway.name !== name);
  if (!record.service && neighbours.length >= maxGateways)
    return {
      ports: [],
      limit: `the namespace has reached its limit of ${maxGateways} Gateways (--gateway-max-per-namespace)`,
    };
  const used = neighbours.reduce((sum, { ports }) => sum + ports.length, wanted.length - missing.length);
  const refused = missing.slice(Math.max(maxPorts - used, 0));
  return { ports: wanted.filter((port) => !refused.includes(port)), limit: portLimit };
}

function takenAddress(
  { lookup }: Environment,
  requested: readonly RequestedAddress[],
  own: Resource | undefined,
): Placement['notProgrammed'] {
  for (const { value, field } of requested) {
    const holders = value === undefined ? [] : lookup.find(SERVICES_BY_ADDRESS, value);
    if (holders.length > 0 && !holders.some((holder) => holder === own))
      return { reason: 'AddressNotUsable', field, message: `${value} is the address of another Service` };
  }
  return undefined;
}

function missingAddress(
  { id, service, isForeign }: FoundService,
  requested: readonly RequestedAddress[],
): Placement['notProgrammed'] {
  const notAssigned = (state: string): Placement['notProgrammed'] => ({
    reason: 'AddressNotAssigned',
    field: 'spec.addresses',
    message: `the Service ${id} ${state}`,
  });
  if (!service)
    return notAssigned(isForeign ? "exists and is not Portico's" : "is not made yet; see the Gateway's Events");
  const addresses = addressesOfService(service);
  const unassigned = firstUnassigned(requested, addresses);
  if (!unassigned) return addresses.length === 0 ? notAssigned('has no address yet') : undefined;
  const message = `the Service ${id} has not been given ${unassigned.value}`;
  return { reason: 'AddressNotUsable', field: unassigned.field, message };
}

export function placeBehindService(environment: Environment, request: PlacementRequest): Placement {
  const { lookup, options } = environment;
  const requested = requestedAddresses(request.gateway);
  const refusal = refusedAddress(requested, options) ?? refusedMetadata(request.gateway, options);
  if (refusal) return refuse(refusal);

  const [gateway, installation] = [identityOf(request.gateway), installationOf(options)];
  const record = findService(environment, installation.home, gateway);
  const isNamespaced = gatewayApiOf(options).mode === 'namespaced';
  const exposed = isNamespaced && record.service ? findService(environment, gateway.namespace, gateway) : record;
  const held = record.ports.filter(
    ({ targetPort }) =>
      eldest(lookup.find(SERVICE_RECORDS, recordKeys.port(installation, targetPort))) === record.service,
  );
  const wanted = request.ports.map(servicePortOf).filter((port, at, all) => !hasPort(all.slice(0, at), port));
  const { ports, limit } = admit(environment, gateway, record, wanted);
  const portOf = (listener: WantedPort): PortPlacement => {
    const port = servicePortOf(listener);
    const bound = held.find((one) => isSamePort(one, port))?.targetPort;
    if (bound !== undefined) return { bound };
    if (ports.length === 0) return { reason: 'Pending', message: limit };
    return hasPort(ports, port)
      ? { reason: 'Pending', message: PORT_PENDING }
      : { reason: 'PortUnavailable', message: limit };
  };
  const addresses = exposed.service ? addressesOfService(exposed.service) : [];
  const placement: Placement = { portOf, isShared: false, addresses, ignored: [] };
  if (wanted.length === 0) return placement;
  if (ports.length === 0)
    return { ...placement, notProgrammed: { reason: 'NoResources', field: 'spec.listeners', message: limit } };
  const taken = takenAddress(environment, requested, exposed.service);
  if (taken) return { ...placement, notProgrammed: taken };

  const isOpen = ports.every((port) => hasPort(held, port) && hasPort(exposed.ports, port));
  const pending = { reason: 'Pending', field: 'spec.listeners', message: PORT_PENDING } as const;
  return {
    ...placement,
    notProgrammed: missingAddress(exposed, requested) ?? (isOpen ? undefined : pending),
    service: {
      gateway,
      ports,
      addresses: unique(requested.flatMap(({ value }) => value ?? [])),
      labels: infrastructure(request.gateway, 'labels'),
      annotations: infrastructure(request.gateway, 'annotations'),
    },
  };
}
