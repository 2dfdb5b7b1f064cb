// Which container ports a Gateway has. The record is a Service in Portico's own namespace, in `namespaced` mode too,
// so no tenant can write one.
import { createHash } from 'node:crypto';
import { parseJson } from '../../base/json.ts';
import type { Resource } from '../../model/resource.ts';
import type { Index } from '../core/environment.ts';
import type { ObjectName, PortMapping } from '../core/options.ts';
import { ifValid, member, validItems } from '../core/values.ts';

export const RECORD_ANNOTATION = 'portico.dev/gateway';
const VERSION = 1;

const text = { type: 'string' } as const;
const annotationSchema = {
  type: 'object',
  properties: { version: { const: VERSION }, instance: text, namespace: text, name: text, uid: text },
  required: ['version', 'instance', 'namespace', 'name', 'uid'],
} as const;
const portSchema = {
  type: 'object',
  properties: { port: { type: 'integer' }, protocol: { enum: ['TCP', 'UDP'] }, targetPort: { type: 'integer' } },
  required: ['port', 'protocol', 'targetPort'],
} as const;

export interface ServiceRecord {
  instance: string;
  gateway: ObjectName & { uid: string };
  ports: PortMapping[];
}

export function recordAnnotation({ instance, gateway }: Omit<ServiceRecord, 'ports'>): string {
  const { namespace, name, uid } = gateway;
  return JSON.stringify({ version: VERSION, instance, namespace, name, uid });
}

/** Nothing for a Service that Portico did not make, or that a later release wrote in a format of its own. */
export function recordIn({ metadata, spec }: Resource): ServiceRecord | undefined {
  const written = metadata.annotations?.[RECORD_ANNOTATION];
  const annotation = written === undefined ? undefined : ifValid(annotationSchema, parseJson(written));
  if (!annotation) return undefined;
  const { instance, namespace, name, uid } = annotation;
  const ports = validItems(portSchema, member(spec, 'ports'));
  return {
    instance,
    gateway: { namespace, name, uid },
    ports: ports.map(({ port, protocol, targetPort }) => ({ port, protocol, targetPort })),
  };
}

/** The hash keeps `a-b/c` from `a/b-c`, and long names from each other. */
export function serviceNameOf(instance: string, { namespace, name }: ObjectName): string {
  const hash = createHash('sha256').update(`${instance}/${namespace}/${name}`).digest('hex').slice(0, 12);
  const stem = `${instance}-${namespace}-${name}`.replaceAll('.', '-').replace(/^(?=\d)/, 'gw-');
  return `${stem.slice(0, 50).replace(/-+$/, '')}-${hash}`;
}

/** `home` is the namespace that the Services are in. */
export const recordKeys = {
  tenant: (home: string, instance: string, namespace: string): string => `${home}/${instance}/tenant/${namespace}`,
  port: (home: string, instance: string, targetPort: number): string => `${home}/${instance}/port/${targetPort}`,
};

export const SERVICE_RECORDS: Index = {
  name: 'gateway-services',
  keysOf(service): string[] {
    const [record, home] = [recordIn(service), service.metadata.namespace];
    if (!record || service.metadata.name !== serviceNameOf(record.instance, record.gateway)) return [];
    return [
      recordKeys.tenant(home, record.instance, record.gateway.namespace),
      ...record.ports.map(({ targetPort }) => recordKeys.port(home, record.instance, targetPort)),
    ];
  },
};
