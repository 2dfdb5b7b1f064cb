// What sources deliver and translation reads.

export interface ResourceMetadata {
  name: string;
  /** Empty for a kind that has no namespace. */
  namespace: string;
  uid?: string;
  generation?: number;
  resourceVersion?: string;
  creationTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
}

/** A Kubernetes object, not yet validated beyond its identity. A Secret's values are all in `data`, as base64. */
export interface Resource {
  apiVersion: string;
  kind: string;
  metadata: ResourceMetadata;
  /** Why its source could read only a part of it. Such an object is rejected, and so fails closed. */
  unreadable?: string;
  [field: string]: unknown;
}

const text = { type: 'string' } as const;
const texts = { type: 'object', additionalProperties: text } as const;

/** For a resource that Portico stored, and reads back. */
export const resourceSchema = {
  type: 'object',
  properties: {
    apiVersion: text,
    kind: text,
    metadata: {
      type: 'object',
      properties: { name: text, namespace: text, uid: text, labels: texts, annotations: texts },
      required: ['name', 'namespace'],
    },
  },
  required: ['apiVersion', 'kind', 'metadata'],
} as const;

/**
 * The `apiVersion` of one item of an APISIX standalone document. Its `kind` is the entity kind (`routes`), its name
 * is its id, it has no namespace, and its `spec` is the item as written.
 */
export const STANDALONE = 'standalone';

export function resourceKey(kind: string, namespace: string, name: string): string {
  // A template would keep its parts as a tree, at twice the size.
  return [kind, namespace, name].join('/');
}

export function keyOf({ kind, metadata }: Resource): string {
  return resourceKey(kind, metadata.namespace, metadata.name);
}
