import { type NamedPort, namedPortSchema, serviceSpecSchema } from '../../../model/kubernetes/core.ts';
import type { Resource } from '../../../model/resource.ts';
import type { Lookup } from '../environment.ts';
import type { ServiceBackend } from '../upstream-request.ts';
import { ifValid, itemsOf, validItems } from '../values.ts';

export interface Service {
  ports: NamedPort[];
  /** Absent for a headless Service. */
  clusterIp: string | undefined;
  externalName: string | undefined;
  primaryFamily: 'IPv4' | 'IPv6';
}

function read({ spec: written }: Resource): Service {
  const spec = ifValid(serviceSpecSchema, written) ?? {};
  return {
    ports: validItems(namedPortSchema, spec.ports),
    clusterIp: (spec.clusterIP !== 'None' && spec.clusterIP) || undefined,
    externalName: (spec.type === 'ExternalName' && spec.externalName) || undefined,
    primaryFamily: itemsOf(spec.ipFamilies)[0] === 'IPv6' ? 'IPv6' : 'IPv4',
  };
}

/** Thousands of routes may name one Service. */
const known = new WeakMap<Resource, Service>();

export function findService(lookup: Lookup, namespace: string, name: string): Service | undefined {
  const resource = lookup.resource('Service', namespace, name);
  if (!resource) return undefined;
  let service = known.get(resource);
  if (!service) {
    service = read(resource);
    known.set(resource, service);
  }
  return service;
}

export function findPort(service: Service, backend: Pick<ServiceBackend, 'port' | 'transport'>): NamedPort | undefined {
  // A port's name always has a letter, so digits alone are a number in quotes.
  const wanted = /^\d+$/.test(String(backend.port)) ? Number(backend.port) : backend.port;
  const fitting = service.ports.filter(({ name, port }) => port === wanted || name === wanted);
  const protocol = backend.transport === 'udp' ? 'UDP' : 'TCP';
  const listed = fitting.find((port) => (port.protocol ?? 'TCP') === protocol) ?? fitting[0];
  // An ExternalName Service need not list its ports.
  const isImplied = service.externalName !== undefined && typeof wanted === 'number' && wanted > 0 && wanted < 65536;
  return listed ?? (isImplied ? { port: wanted } : undefined);
}
