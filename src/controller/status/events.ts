import { createHash } from 'node:crypto';
import type { StatusMessage } from '../../kinds/status/messages.ts';
import { type CallOptions, hasStatus, type KubeClient } from '../../kube/client.ts';
import type { KindInfo } from '../../model/api-kind.ts';
import type { Resource } from '../../model/resource.ts';

const EVENT: KindInfo = { group: '', version: 'v1', kind: 'Event', plural: 'events', scope: 'Namespaced' };
/** Leaves room for the digest within the 253 characters of a name. */
const LONGEST_STEM = 230;

export interface OwedEvent extends StatusMessage {
  /** The problem has just appeared. Otherwise an earlier leader may have told of it already. */
  isNews: boolean;
}

/** The name follows from the content, so that no replica and no restart tells the same thing twice. */
export async function recordEvent(
  client: Pick<KubeClient, 'create' | 'patch'>,
  { apiVersion, kind, metadata: { namespace, name, uid } }: Resource,
  { reason, message, isNews }: OwedEvent,
  options: CallOptions,
): Promise<void> {
  const digest = createHash('sha256').update(`${uid} ${reason} ${message}`).digest('hex').slice(0, 16);
  const metadata = {
    // Kubernetes keeps the Events of cluster-scoped objects there.
    namespace: namespace || 'default',
    name: `${name.slice(0, LONGEST_STEM).replace(/[.-]+$/, '')}.${digest}`,
  };
  const now = new Date().toISOString();
  const event = {
    metadata,
    involvedObject: { apiVersion, kind, namespace, name, uid },
    type: 'Warning',
    reason,
    message,
    source: { component: 'portico' },
    firstTimestamp: now,
    lastTimestamp: now,
    count: 1,
  };
  try {
    await client.create(EVENT, event, options);
  } catch (error) {
    if (!hasStatus(error, 409)) throw error;
    if (!isNews) return;
    // The first patch also reads the count, which saves a permission.
    const { count } = await client.patch(EVENT, metadata, { lastTimestamp: now }, options);
    await client.patch(EVENT, metadata, { count: Number(count ?? 1) + 1 }, options);
  }
}
