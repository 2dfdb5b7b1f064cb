// What is kept of a Kubernetes object, whichever source it comes from.
import { excessOf } from '../base/bounds.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { apiVersionOf, KINDS, type KindName } from '../model/kinds.ts';
import type { Resource, ResourceMetadata } from '../model/resource.ts';

/** Portico's own stores have their own watches for these. */
export const ADMIN_SECRET_TYPE = 'portico.dev/admin-object';
export const STATE_SECRET_TYPE = 'portico.dev/state';

/** Large or sensitive, and nothing for an object to refer to. */
export const UNWANTED_SECRET_TYPES: readonly string[] = [
  'helm.sh/release.v1',
  'kubernetes.io/service-account-token',
  ADMIN_SECRET_TYPE,
  STATE_SECRET_TYPE,
];
export const UNWANTED_SECRET_SELECTOR = UNWANTED_SECRET_TYPES.map((type) => `type!=${type}`).join(',');

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** `true` keeps a value whole. A shape applies to each item of a list. */
interface Shape {
  readonly [field: string]: true | Shape;
}

/** The kinds that routes only refer to. Their annotations are not kept. */
const REFERENCED: Partial<Record<KindName, Shape>> = {
  Service: {
    spec: {
      type: true,
      ports: true,
      clusterIP: true,
      clusterIPs: true,
      ipFamilies: true,
      externalName: true,
      externalIPs: true,
    },
    status: { loadBalancer: true },
  },
  EndpointSlice: {
    addressType: true,
    ports: true,
    endpoints: { addresses: true, conditions: true, targetRef: { kind: true, name: true, namespace: true } },
  },
  Secret: { type: true, data: true },
  ConfigMap: { data: true, binaryData: true },
  Pod: {},
};
const ROUTING: Shape = { spec: true, status: { conditions: true, loadBalancer: true } };

function pick(value: JsonObject, shape: Shape, kept: JsonObject = {}): JsonObject {
  for (const field in shape) {
    const member = value[field];
    const inner = shape[field];
    if (member === undefined || member === null || inner === undefined) continue;
    kept[field] = inner === true ? member : narrow(member, inner);
  }
  return kept;
}

function narrow(value: unknown, shape: Shape): unknown {
  const narrowOne = (one: unknown): unknown => (isObject(one) ? pick(one, shape) : one);
  return Array.isArray(value) ? value.map(narrowOne) : narrowOne(value);
}

function textMap(value: unknown): Record<string, string> | undefined {
  if (!isObject(value)) return undefined;
  const entries = Object.entries(value).filter(
    (entry): entry is [string, string] => typeof entry[1] === 'string' && entry[0] !== LAST_APPLIED,
  );
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

function trimMetadata(kind: KindName, name: string, written: JsonObject): ResourceMetadata {
  const { namespace, uid, generation, resourceVersion, creationTimestamp } = written;
  const metadata: ResourceMetadata = { name, namespace: '' };
  if (KINDS[kind].scope === 'Namespaced')
    metadata.namespace = (typeof namespace === 'string' && namespace) || 'default';
  const labels = textMap(written.labels);
  if (labels) metadata.labels = labels;
  if (kind === 'Pod') return metadata;

  if (typeof uid === 'string') metadata.uid = uid;
  if (typeof resourceVersion === 'string') metadata.resourceVersion = resourceVersion;
  if (typeof creationTimestamp === 'string') metadata.creationTimestamp = creationTimestamp;
  if (isReferenced(kind)) return metadata;

  if (typeof generation === 'number') metadata.generation = generation;
  const annotations = textMap(written.annotations);
  if (annotations) metadata.annotations = annotations;
  return metadata;
}

/** Cuts a resource that is past the bounds down to what can be read, and marks it. */
export function enforceBounds(resource: Resource): Resource {
  for (const field in resource) {
    const excess = field === 'metadata' ? undefined : excessOf(resource[field], field);
    if (!excess) continue;
    // Others write there too, and what they write must not close a route.
    if (field === 'status') delete resource.status;
    else {
      resource[field] = excess.readable;
      resource.unreadable ??= excess.cause;
    }
  }
  return resource;
}

/** Whether routes only refer to objects of this kind, so that nothing judges them. */
export const isReferenced = (kind: KindName): boolean => kind in REFERENCED;

/** The parts of an object that Portico uses, or `undefined` if it has no name. It shares values with `object`. */
export function trimResource(kind: KindName, object: JsonObject): Resource | undefined {
  const { metadata } = object;
  if (!isObject(metadata) || typeof metadata.name !== 'string' || metadata.name === '') return undefined;
  const resource = {
    apiVersion: apiVersionOf(KINDS[kind]),
    kind,
    metadata: trimMetadata(kind, metadata.name, metadata),
  };
  pick(object, REFERENCED[kind] ?? ROUTING, resource);
  return enforceBounds(resource);
}

/** False for the Secrets that the watch's selector leaves out. */
export function isWanted(kind: KindName, { type }: JsonObject): boolean {
  return kind !== 'Secret' || typeof type !== 'string' || !UNWANTED_SECRET_TYPES.includes(type);
}
