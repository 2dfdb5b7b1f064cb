// What is kept of a Kubernetes object, whichever source it comes from.
import { excessOf } from '../base/bounds.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { apiVersionOf, type Shape, type WatchedKind } from '../model/api-kind.ts';
import type { Resource, ResourceMetadata } from '../model/resource.ts';

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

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

function trimMetadata(kind: WatchedKind, name: string, written: JsonObject): ResourceMetadata {
  const { namespace, uid, generation, resourceVersion, creationTimestamp } = written;
  const metadata: ResourceMetadata = { name, namespace: '' };
  if (kind.scope === 'Namespaced') metadata.namespace = (typeof namespace === 'string' && namespace) || 'default';
  const labels = textMap(written.labels);
  if (labels) metadata.labels = labels;
  if (kind.keepMetadata === 'labels') return metadata;

  if (typeof uid === 'string') metadata.uid = uid;
  if (typeof resourceVersion === 'string') metadata.resourceVersion = resourceVersion;
  if (typeof creationTimestamp === 'string') metadata.creationTimestamp = creationTimestamp;
  if (kind.keepMetadata === 'identity') {
    const { keepAnnotation: key } = kind;
    const value = key !== undefined && isObject(written.annotations) ? written.annotations[key] : undefined;
    if (key !== undefined && typeof value === 'string') metadata.annotations = { [key]: value };
    return metadata;
  }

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

const apiVersions = new WeakMap<WatchedKind, string>();

/** One string for all the objects of a kind. */
function sharedVersionOf(kind: WatchedKind): string {
  const version = apiVersions.get(kind) ?? apiVersionOf(kind);
  apiVersions.set(kind, version);
  return version;
}

/** The parts of an object that Portico uses, or `undefined` if it has no name. It shares values with `object`. */
export function trimResource(kind: WatchedKind, object: JsonObject): Resource | undefined {
  const { metadata } = object;
  if (!isObject(metadata) || typeof metadata.name !== 'string' || metadata.name === '') return undefined;
  const resource = {
    apiVersion: sharedVersionOf(kind),
    kind: kind.kind,
    metadata: trimMetadata(kind, metadata.name, metadata),
  };
  pick(object, kind.keep, resource);
  return enforceBounds(resource);
}
