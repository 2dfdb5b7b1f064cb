// The addresses that a Gateway asks for, and those that a Service has.
import { isIP, SocketAddress } from 'node:net';
import type { Resource } from '../../model/resource.ts';
import type { Index } from '../core/environment.ts';
import { itemsOf, member, unique } from '../core/values.ts';
import type { GatewayAddress } from './placement-types.ts';

/** The most that a Gateway's status holds. */
const MAX_ADDRESSES = 16;

const canonical = (host: string): string =>
  isIP(host) === 6 ? new SocketAddress({ address: host, family: 'ipv6' }).address : host;

/** Sorted, so that replicas agree. */
export function gatewayAddresses(hosts: readonly unknown[]): GatewayAddress[] {
  const texts = hosts.filter((host) => typeof host === 'string').filter((host) => host !== '' && host !== 'None');
  return unique(texts.map(canonical))
    .sort()
    .slice(0, MAX_ADDRESSES)
    .map((value) => ({ type: isIP(value) === 0 ? 'Hostname' : 'IPAddress', value }));
}

export function outerAddresses({ spec, status }: Resource): GatewayAddress[] {
  const balanced = itemsOf(member(member(status, 'loadBalancer'), 'ingress'));
  return gatewayAddresses([
    ...balanced.flatMap((one) => [member(one, 'ip'), member(one, 'hostname')]),
    ...itemsOf(member(spec, 'externalIPs')),
  ]);
}

/** Those of its load balancer and its external IPs. A Service that expects neither is reached at its cluster IPs. */
export function addressesOfService(service: Resource): GatewayAddress[] {
  const [outer, { spec }] = [outerAddresses(service), service];
  if (outer.length > 0 || member(spec, 'type') === 'LoadBalancer') return outer;
  return gatewayAddresses([member(spec, 'clusterIP'), ...itemsOf(member(spec, 'clusterIPs'))]);
}

export const SERVICES_BY_ADDRESS: Index = {
  name: 'service-addresses',
  keysOf: (service) => outerAddresses(service).map(({ value }) => value),
};

export interface RequestedAddress {
  field: string;
  type: string;
  /** Without it, any address of the type will do. */
  value?: string;
}

export function requestedAddresses({ spec }: Resource): RequestedAddress[] {
  return itemsOf(member(spec, 'addresses')).map((item, index) => {
    const [type, value] = [member(item, 'type') ?? 'IPAddress', member(item, 'value')];
    const request = { field: `spec.addresses[${index}]`, type: String(type) };
    return typeof value === 'string' && value !== '' ? { ...request, value: canonical(value) } : request;
  });
}

/** The first static address that is not among these. */
export function firstUnassigned(
  requested: readonly RequestedAddress[],
  assigned: readonly GatewayAddress[],
): RequestedAddress | undefined {
  return requested.find(({ value }) => value !== undefined && !assigned.some((one) => one.value === value));
}
