// The objects that the stand-ins act on, kept current by watches.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Api, pathOf } from '../api.ts';

export const KINDS = [
  'Namespace',
  'ServiceAccount',
  'Deployment',
  'Pod',
  'Service',
  'EndpointSlice',
  'GatewayClass',
  'Gateway',
];

export type State = ReturnType<typeof watchState>;

export const isReady = (pod) =>
  pod.status.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;
export const isOwnedBy = (owner) => (object) =>
  object.metadata.ownerReferences?.some(({ uid }) => uid === owner.metadata.uid);
export const ownerReference = ({ apiVersion, kind, metadata: { name, uid } }) => ({
  apiVersion,
  kind,
  name,
  uid,
  controller: true,
});

export function watchState(api: Api, signal: AbortSignal, onChange: () => void) {
  const byKind = new Map(KINDS.map((kind) => [kind, new Map()]));
  const deleted = new Set<string>();

  /** Also takes the reply to a write, so that the next turn does not repeat the write. */
  function note(object): void {
    const { uid, resourceVersion } = object.metadata;
    const objects = byKind.get(object.kind);
    const isNewer = Number(resourceVersion) > Number(objects.get(uid)?.metadata.resourceVersion ?? 0);
    if (isNewer && !deleted.has(uid)) objects.set(uid, object);
    onChange();
  }

  async function follow(kind: string): Promise<void> {
    const input = await api.open('GET', `${pathOf(kind)}?watch=1&timeoutSeconds=3600`, undefined, signal);
    for await (const line of createInterface({ input })) {
      const { type, object } = JSON.parse(line);
      if (type === 'ERROR') return;
      if (type === 'DELETED') {
        deleted.add(object.metadata.uid);
        byKind.get(kind).delete(object.metadata.uid);
      }
      note(object);
    }
  }

  for (const kind of KINDS) {
    void (async () => {
      // A kind's CRD may come later.
      for (; !signal.aborted; await sleep(500)) await follow(kind).catch(() => {});
    })();
  }
  return {
    note,
    all: (kind: string) => [...byKind.get(kind).values()],
    has: (kind: string, uid: string) => byKind.get(kind).has(uid),
  };
}
