// Reads a cluster once, with lists alone. Unlike a watch, it fails at the first refusal that is not a request to wait.

import type { KubeClient, Page, Selection } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import { Pager } from '../../kube/pager.ts';
import { trimResource, UNWANTED_SECRET_SELECTOR } from '../../kube/trim.ts';
import { KINDS, type KindInfo } from '../../model/kinds.ts';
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

/** All that translation reads but Pods, whose labels decide only which endpoints a subset has. */
export async function readSnapshot(client: KubeClient, namespaces: readonly string[]): Promise<Resource[]> {
  const lists = Object.values(KINDS).map(async (info) => {
    if (info.kind === 'Pod') return [];
    const items = await listAll(
      client,
      info,
      namespaces,
      info.kind === 'Secret' ? { fieldSelector: UNWANTED_SECRET_SELECTOR } : {},
    );
    return items.flatMap((item) => trimResource(info.kind, item) ?? []);
  });
  return (await Promise.all(lists)).flat();
}
