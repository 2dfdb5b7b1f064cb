// In `namespaced` mode, a Gateway's Service has no selector. Its EndpointSlices copy those of its record.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import type { ObjectToWrite } from '../../kube/client.ts';
import type { Resource } from '../../model/resource.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import { ownerReference } from './service-manifest.ts';

export const SERVICE_LABEL = 'kubernetes.io/service-name';
const MANAGER_LABEL = 'endpointslice.kubernetes.io/managed-by';
const MANAGER = 'portico.dev';

const contentOf = ({ addressType, ports, endpoints }: Resource): JsonObject => ({
  addressType,
  ports: itemsOf(ports),
  endpoints: itemsOf(endpoints),
});

export interface MirrorPlan {
  create: ObjectToWrite[];
  replace: ObjectToWrite[];
  remove: Resource[];
}

/** `service` is absent when no copy is to remain. `present` are the slices that name it, whoever made them. */
export function planMirror(
  service: Resource | undefined,
  sources: readonly Resource[],
  present: readonly Resource[],
): MirrorPlan {
  const ours = present.filter(({ metadata }) => metadata.labels?.[MANAGER_LABEL] === MANAGER);
  const copies = new Map(ours.map((slice) => [slice.metadata.name, slice]));
  const plan: MirrorPlan = { create: [], replace: [], remove: [] };
  if (!service) return { ...plan, remove: ours };
  for (const source of sources) {
    // With the uid, so that a Service that is made again inherits no slice that Kubernetes is about to collect.
    const origin = `${service.metadata.uid}/${source.metadata.name}/${member(source, 'addressType')}`;
    const name = `${service.metadata.name}-${createHash('sha256').update(origin).digest('hex').slice(0, 10)}`;
    const metadata = {
      namespace: service.metadata.namespace,
      name,
      labels: { [SERVICE_LABEL]: service.metadata.name, [MANAGER_LABEL]: MANAGER },
      ownerReferences: [ownerReference(service)],
    };
    const [content, copy] = [contentOf(source), copies.get(name)];
    copies.delete(name);
    if (!copy) plan.create.push({ ...content, metadata });
    else if (!isDeepStrictEqual(contentOf(copy), content))
      plan.replace.push({ ...content, metadata: { ...metadata, resourceVersion: copy.metadata.resourceVersion } });
  }
  return { ...plan, remove: [...copies.values()] };
}
