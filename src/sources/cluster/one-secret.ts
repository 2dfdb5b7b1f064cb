import { KINDS } from '../../kinds/index.ts';
import type { KubeClient, Selection } from '../../kube/client.ts';
import { trimResource } from '../../kube/trim.ts';
import type { SecretReference } from '../../model/kubernetes/common.ts';
import type { Resource } from '../../model/resource.ts';
import { type SelectionParts, type SelectionSource, selectionSource } from './selection.ts';

/** RBAC can grant a list or a watch of one name only if it is asked for like this. */
const selectionOf = ({ namespace, name }: SecretReference): Selection => ({
  namespace,
  fieldSelector: `metadata.name=${name}`,
});

/** The Secret, if it exists. */
export async function readSecret(client: KubeClient, secret: SecretReference): Promise<Resource[]> {
  const { items } = await client.list(KINDS.Secret, selectionOf(secret));
  return items.flatMap((item) => trimResource(KINDS.Secret, item) ?? []);
}

/** Follows a Secret of a namespace that is not watched. */
export function secretSource(secret: SecretReference, parts: SelectionParts): SelectionSource {
  return selectionSource(KINDS.Secret, selectionOf(secret), parts, (cause) =>
    parts.log.warn({ secret: `${secret.namespace}/${secret.name}`, cause }, 'a Secret cannot be watched; trying again'),
  );
}
