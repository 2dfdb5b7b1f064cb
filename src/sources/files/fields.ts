// Finds misspelt fields among those that trimming drops, since nothing later can see them.

import { isObject, type JsonObject } from '../../base/json.ts';
import { joinField, type Problem } from '../../base/problem.ts';
import { suggestion } from '../../base/spelling.ts';
import type { KindDescriptor } from '../../kinds/descriptor.ts';

const words = (text: string): string[] => text.split(/\s+/);
const COMMON = words('apiVersion kind metadata');
const METADATA = words(`name namespace labels annotations uid generation resourceVersion creationTimestamp generateName
  selfLink deletionTimestamp deletionGracePeriodSeconds ownerReferences finalizers managedFields clusterName`);

/** By convention, a top-level key that only holds YAML anchors. */
export function isAnchorHolder(field: string): boolean {
  return field.startsWith('x-') || field.startsWith('.');
}

function unknownIn(value: unknown, parent: string, known: readonly string[]): Problem[] {
  if (!isObject(value)) return [];
  return Object.keys(value)
    .filter((field) => !known.includes(field) && !(parent === '' && isAnchorHolder(field)))
    .map((field) => {
      // A name that is like none of ours may come from a newer Kubernetes.
      const hint = suggestion(field, known);
      return { severity: hint ? 'error' : 'warning', field: joinField(parent, field), cause: `unknown field${hint}` };
    });
}

export function unknownFields(kind: KindDescriptor, object: JsonObject): Problem[] {
  const { '': top = ['spec', 'status'], ...inner } = kind.inFiles?.fields ?? {};
  return [
    ...unknownIn(object, '', [...COMMON, ...top]),
    ...unknownIn(object.metadata, 'metadata', METADATA),
    ...Object.entries(inner).flatMap(([field, known]) => {
      const value = object[field];
      if (!Array.isArray(value)) return unknownIn(value, field, known);
      return value.flatMap((item, index) => unknownIn(item, `${field}[${index}]`, known));
    }),
  ];
}
