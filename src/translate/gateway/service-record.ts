// Which container ports a Gateway has. The record is a Service in Portico's own namespace, in `namespaced` mode too,
// so no tenant can write one.
import { createHash } from 'node:crypto';
import { parseJson } from '../../base/json.ts';
import type { Resource } from '../../model/resource.ts';
import type { Index } from '../core/environment.ts';
import { gatewayApiOf, type ObjectName, type PortMapping, type TranslationOptions } from '../core/options.ts';
import { ifValid, member, validItems } from '../core/values.ts';

export const RECORD_ANNOTATION = 'portico.dev/gateway';
const VERSION = 1;

const text = { type: 'string' } as const;
const annotationSchema = {
  type: 'object',
  properties: { version: { const: VERSION }, home: text, instance: text, namespace: text, name: text, uid: text },
  required: ['version', 'home', 'instance', 'namespace', 'name', 'uid'],
} as const;
const portSchema = {
  type: 'object',
  properties: { port: { type: 'integer' }, protocol: { enum: ['TCP', 'UDP'] }, targetPort: { type: 'integer' } },
  required: ['port', 'protocol', 'targetPort'],
} as const;

export interface Installation {
  /** The namespace that Portico runs in. */
  home: string;
  instance: string;
}

export interface ServiceRecord extends Installation {
  gateway: ObjectName & { uid: string };
  ports: PortMapping[];
}

export const installationOf = (options: TranslationOptions): Installation => ({
  home: options.ownNamespace ?? 'default',
  instance: gatewayApiOf(options).instance,
});

export function recordAnnotation({ home, instance }: Installation, gateway: ServiceRecord['gateway']): string {
  const { namespace, name, uid } = gateway;
  return JSON.stringify({ version: VERSION, home, instance, namespace, name, uid });
}

/** The hash keeps `a-b/c` from `a/b-c`, and long names from each other. */
export function serviceNameOf({ home, instance }: Installation, { namespace, name }: ObjectName): string {
  const hash = createHash('sha256').update(`${home}/${instance}/${namespace}/${name}`).digest('hex').slice(0, 12);
  const stem = `${instance}-${namespace}-${name}`.replaceAll('.', '-').replace(/^(?=\d)/, 'gw-');
  return `${stem.slice(0, 50).replace(/-+$/, '')}-${hash}`;
}

interface AnyService {
  metadata: Partial<Resource['metadata']>;
  spec?: unknown;
}

function anyRecordIn({ metadata, spec }: AnyService): ServiceRecord | undefined {
  const written = metadata.annotations?.[RECORD_ANNOTATION];
  const annotation = written === undefined ? undefined : ifValid(annotationSchema, parseJson(written));
  if (!annotation) return undefined;
  const { home, instance, namespace, name, uid } = annotation;
  const isInPlace = metadata.namespace === home || metadata.namespace === namespace;
  if (!isInPlace || metadata.name !== serviceNameOf(annotation, annotation)) return undefined;
  const ports = validItems(portSchema, member(spec, 'ports'));
  return {
    home,
    instance,
    gateway: { namespace, name, uid },
    ports: ports.map(({ port, protocol, targetPort }) => ({ port, protocol, targetPort })),
  };
}

/**
 * Nothing for a Service that this installation did not make, or that a later release wrote in a format of its own.
 * Outside `home`, it is a copy that the tenant may have edited.
 */
export function recordIn(service: AnyService, { home, instance }: Installation): ServiceRecord | undefined {
  const record = anyRecordIn(service);
  return record?.home === home && record.instance === instance ? record : undefined;
}

export const recordKeys = {
  tenant: ({ home, instance }: Installation, namespace: string): string => `${home}/${instance}/tenant/${namespace}`,
  port: ({ home, instance }: Installation, targetPort: number): string => `${home}/${instance}/port/${targetPort}`,
};

export const SERVICE_RECORDS: Index = {
  name: 'gateway-services',
  keysOf(service): string[] {
    const record = anyRecordIn(service);
    if (record?.home !== service.metadata.namespace) return [];
    return [
      recordKeys.tenant(record, record.gateway.namespace),
      ...record.ports.map(({ targetPort }) => recordKeys.port(record, targetPort)),
    ];
  },
};

const seniority = ({ metadata }: Resource): string => `${metadata.creationTimestamp}/${metadata.name}`;

/** Two leaders may overlap and give out one port twice. It then counts for the older Service. */
export const eldest = (services: readonly Resource[]): Resource | undefined =>
  services.toSorted((one, other) => (seniority(one) < seniority(other) ? -1 : 1))[0];
