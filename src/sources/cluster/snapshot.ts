// Reads a cluster once, with lists alone. Unlike a watch, it fails at the first refusal that is not a request to wait.

import type { KindDescriptor } from '../../kinds/descriptor.ts';
import { KINDS } from '../../kinds/index.ts';
import type { KubeClient, Page, Selection } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import { Pager } from '../../kube/pager.ts';
import { trimResource } from '../../kube/trim.ts';
import { type KindInfo, versionsOf } from '../../model/api-kind.ts';
import type { Resource } from '../../model/resource.ts';

/** A kind that is not installed has no objects. With no namespaces, all are read. */
export async function listAll(
  client: KubeClient,
  kind: KindInfo,
  namespaces: readonly string[],
  selection: Selection = {},
): Promise<Page['items']> {
  const lists: Page['items'][] = [];
  for (const namespace of kind.scope === 'Namespaced' && namespaces.length > 0 ? new Set(namespaces) : [undefined]) {
    try {
      lists.push((await new Pager(client, kind, { ...selection, namespace }).list((item) => item)).items);
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }
  return lists.flat();
}

async function readKind(client: KubeClient, kind: KindDescriptor, namespaces: readonly string[]): Promise<Resource[]> {
  const options = { allConfigMaps: true };
  const selectors = [...(kind.selectors?.(options) ?? [{}]), ...(kind.onDemand?.selectors(options) ?? [])];
  for (const version of versionsOf(kind)) {
    const items = (await Promise.all(selectors.map((one) => listAll(client, version, namespaces, one)))).flat();
    if (items.length > 0) return items.flatMap((item) => trimResource(version, item) ?? []);
  }
  return [];
}

interface Snapshot {
  /** All that translation reads but Pods, whose labels decide only which endpoints a subset has. */
  resources: Resource[];
  /** The kinds that RBAC forbids and that Portico can do without. */
  forbidden: string[];
}

export async function readSnapshot(client: KubeClient, namespaces: readonly string[]): Promise<Snapshot> {
  const forbidden: string[] = [];
  const read = (kind: KindDescriptor): Promise<Resource[]> =>
    readKind(client, kind, namespaces).catch((error: unknown) => {
      if (!hasStatus(error, 403) || kind.mayLack !== 'crd-or-rights') throw error;
      forbidden.push(kind.group === '' ? kind.plural : `${kind.plural}.${kind.group}`);
      return [];
    });
  return { resources: (await Promise.all(Object.values(KINDS).map(read))).flat(), forbidden: forbidden.sort() };
}
