// APISIX's objects in a cluster whose CRDs serve only versions that Portico does not read.

import { APISIX_GROUP } from '../../kinds/apisix.ts';
import { KINDS } from '../../kinds/index.ts';
import type { KubeClient } from '../../kube/client.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import { listAll } from '../../sources/cluster/snapshot.ts';
import type { Difference } from './other-controllers.ts';

const CAUSE = 'its CRD does not serve apisix.apache.org/v2, the only version that Portico reads; upgrade the CRD';

/** A CRD that serves v2 shows all of its objects there, so only a kind that showed none can have older ones. */
export async function findOlderVersions(
  client: KubeClient,
  namespaces: readonly string[],
  resources: readonly Resource[],
): Promise<Difference[]> {
  const keys = new Set<string>();
  for (const info of Object.values(KINDS)) {
    if (info.group !== APISIX_GROUP || info.version !== 'v2' || resources.some(({ kind }) => kind === info.kind))
      continue;
    for (const version of ['v2beta3', 'v2beta2']) {
      for (const { metadata } of await listAll(client, { ...info, version }, namespaces))
        keys.add(resourceKey(info.kind, metadata.namespace ?? '', metadata.name));
    }
  }
  return [...keys].map((key) => ({ key, severity: 'error', cause: CAUSE }));
}
