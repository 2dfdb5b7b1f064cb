// Gateways with a Service of their own: those of the modes `dedicated` and `namespaced`.
import { isIP } from 'node:net';
import { isObject } from '../../base/json.ts';
import type { Resource } from '../../model/resource.ts';
import type { Environment } from '../core/environment.ts';
import { gatewayApiOf, type PortMapping, type TranslationOptions } from '../core/options.ts';
import { member, unique } from '../core/values.ts';
import { addressesOfService, firstUnassigned, type RequestedAddress, requestedAddresses } from './addresses.ts';
import {
  type Placement,
  type PlacementRequest,
  type PortPlacement,
  transportOf,
  type WantedPort,
  type WantedService,
} from './placement-types.ts';
import { recordIn, recordKeys, SERVICE_RECORDS, serviceNameOf } from './service-record.ts';

type ServicePort = WantedService['ports'][number];

const RESERVED_KEY = /^(?:portico\.dev|gateway\.networking\.k8s\.io)\//;

export const isSamePort = (one: ServicePort, other: ServicePort): boolean =>
  one.port === other.port && one.protocol === other.protocol;

const servicePortOf = ({ port, protocol }: WantedPort): ServicePort => ({ port, protocol: transportOf(protocol) });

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

const seniority = ({ metadata }: Resource): string => `${metadata.creationTimestamp}/${metadata.name}`;

/** Two leaders may overlap and give out one port twice. It then counts for the older Service. */
export const eldest = (services: readonly Resource[]): Resource | undefined =>
  services.toSorted((one, other) => (seniority(one) < seniority(other) ? -1 : 1))[0];

export function refuse(notAccepted: NonNullable<Placement['notAccepted']>): Placement {
  const portOf = (): PortPlacement => ({ reason: 'Pending', message: 'the Gateway is not accepted' });
  return { portOf, isShared: false, addresses: [], ignored: [], notAccepted };
}

/** The Gateway's Service in a namespace, and why there is none. */
function findService(
  { lookup, options }: Environment,
  namespace: string,
  gateway: WantedService['gateway'],
): { service: Resource; ports: PortMapping[] } | { service?: undefined; ports: []; cause: string } {
  const { instance } = gatewayApiOf(options);
  const name = serviceNameOf(instance, gateway);
  const service = lookup.resource('Service', namespace, name);
  const record = service && recordIn(service);
  if (service && record?.instance === instance && record.gateway.uid === gateway.uid)
    return { service, ports: record.ports };
  const state = service && !record ? "exists and is not Portico's" : "is not made yet; see the Gateway's Events";
  return { ports: [], cause: `the Service ${namespace}/${name} ${state}` };
}

export function placeBehindService(environment: Environment, request: PlacementRequest): Placement {
  const { lookup, options } = environment;
  const { instance, mode, maxGatewaysPerNamespace, maxPortsPerNamespace } = gatewayApiOf(options);
  const requested = requestedAddresses(request.gateway);
  const refusal = refusedAddress(requested, options) ?? refusedMetadata(request.gateway, options);
  if (refusal) return refuse(refusal);

  const { namespace, name, uid = '' } = request.gateway.metadata;
  const [gateway, home] = [{ namespace, name, uid }, options.ownNamespace ?? 'default'];
  const record = findService(environment, home, gateway);
  const front = mode === 'namespaced' && record.service ? findService(environment, namespace, gateway) : record;
  const held = record.ports.filter(({ targetPort }) => {
    const holders = lookup.find(SERVICE_RECORDS, recordKeys.port(home, instance, targetPort));
    return eldest(holders) === record.service;
  });

  const neighbours = lookup
    .find(SERVICE_RECORDS, recordKeys.tenant(home, instance, namespace))
    .flatMap((service) => recordIn(service) ?? [])
    .filter((one) => one.gateway.name !== name);
  const isPastLimit = !record.service && neighbours.length >= maxGatewaysPerNamespace;
  const wanted = request.ports
    .map(servicePortOf)
    .filter((one, at, all) => all.findIndex((other) => isSamePort(one, other)) === at);
  const kept = wanted.filter((port) => record.ports.some((one) => isSamePort(one, port)));
  const room = maxPortsPerNamespace - kept.length - neighbours.reduce((sum, { ports }) => sum + ports.length, 0);
  const added = wanted.filter((port) => !kept.includes(port)).slice(0, isPastLimit ? 0 : Math.max(room, 0));
  const ports = wanted.filter((port) => kept.includes(port) || added.includes(port));
  const limit = isPastLimit
    ? `the namespace has its ${maxGatewaysPerNamespace} Gateways (--gateway-max-per-namespace)`
    : `the namespace has its ${maxPortsPerNamespace} ports (--gateway-max-ports-per-namespace)`;

  const portOf = (listener: WantedPort): PortPlacement => {
    const port = servicePortOf(listener);
    const bound = held.find((one) => isSamePort(one, port))?.targetPort;
    if (bound !== undefined) return { bound };
    if (!ports.some((one) => isSamePort(one, port)) && !isPastLimit)
      return { reason: 'PortUnavailable', message: limit };
    return { reason: 'Pending', message: isPastLimit ? limit : "waiting for a port of the Gateway's Service" };
  };
  const addresses = front.service ? addressesOfService(front.service) : [];
  const placement: Placement = { portOf, isShared: false, addresses, ignored: [] };
  if (ports.length === 0) {
    if (wanted.length > 0) placement.notProgrammed = { reason: 'NoResources', field: 'spec.listeners', message: limit };
    return { ...placement, addresses: [] };
  }

  placement.service = {
    gateway,
    ports,
    addresses: unique(requested.flatMap(({ value }) => value ?? [])),
    labels: infrastructure(request.gateway, 'labels'),
    annotations: infrastructure(request.gateway, 'annotations'),
  };
  const unassigned = firstUnassigned(requested, addresses);
  const isOpen = (port: ServicePort): boolean =>
    [held, front.ports].every((list) => list.some((one) => isSamePort(one, port)));
  if (!front.service) {
    placement.notProgrammed = { reason: 'AddressNotAssigned', field: 'spec.addresses', message: front.cause };
  } else if (unassigned) {
    const message = `the Gateway's Service has not been given ${unassigned.value}`;
    placement.notProgrammed = { reason: 'AddressNotUsable', field: unassigned.field, message };
  } else if (addresses.length === 0) {
    const message = `the Service ${front.service.metadata.namespace}/${front.service.metadata.name} has no address yet`;
    placement.notProgrammed = { reason: 'AddressNotAssigned', field: 'spec.addresses', message };
  } else if (!ports.every(isOpen)) {
    const message = "waiting for a port of the Gateway's Service; see the Gateway's Events";
    placement.notProgrammed = { reason: 'Pending', field: 'spec.listeners', message };
  }
  return placement;
}
