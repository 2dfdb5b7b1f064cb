// Puts listeners that have been read and given ports into the model, and works out their statuses.
import { GATEWAY_GROUP } from '../../model/kubernetes/gateway/common.ts';
import type { Listener } from '../../model/listener.ts';
import { keyOf } from '../../model/resource.ts';
import {
  condition,
  type DesiredCondition,
  type ListenerFacts,
  type Refusal,
  trueUnless,
} from '../../model/status-facts.ts';
import { entityId } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { compact, itemsOf, member } from '../core/values.ts';
import { PARENTS, type Parent, type ParentListener, routesTally } from './parents.ts';
import type { PortPlacement } from './placement.ts';
import type { ReadListener } from './read-listeners.ts';
import { type Failure, fail } from './references.ts';

/** What the Gateway gives one listener. */
export type Allotment = { conflict: Failure } | PortPlacement;

const PENDING: Allotment = { reason: 'Pending', message: 'waiting for the Gateway' };
const NO_CONFLICTS = { reason: 'NoConflicts', message: '' };

export interface ServedListeners {
  facts: ListenerFacts[];
  /** Set if any listener is not valid. */
  invalid: Refusal | undefined;
  hasValid: boolean;
  hasProgrammed: boolean;
}

function parentListener(job: Translation, { spec, kinds, tls }: ReadListener): ParentListener {
  const { name, port, hostname, allowedRoutes } = spec;
  const namespaces = { from: 'Same', ...allowedRoutes?.namespaces } as const;
  return { id: entityId(job.origin, name), name, port, hostname, kinds, namespaces, passthrough: tls.passthrough };
}

function emit(job: Translation, { claim, tls, field }: ReadListener, port: Listener['port'], group: string): void {
  if (!claim) return;
  const { name, protocol, hostname } = claim;
  const value: Listener = compact({ protocol, port, external_port: claim.port, hostname, group, ...tls });
  job.emit({ kind: 'listeners', id: entityId(job.origin, name), value, origin: job.origin }, field);
}

function judge(
  job: Translation,
  listener: ReadListener,
  allotment: Allotment,
): { conditions: DesiredCondition[]; isValid: boolean; isProgrammed: boolean } {
  const { field, unresolved, isUsable } = listener;
  const conflict = 'conflict' in allotment ? allotment.conflict : undefined;
  const unbound = 'reason' in allotment ? allotment : undefined;
  let refusal = listener.refusal ?? conflict;
  if (conflict) job.unresolved(field, conflict.message, conflict.reason);
  if (unbound?.reason === 'PortUnavailable') refusal ??= fail(job, `${field}.port`, unbound.message, unbound.reason);
  const flaw = refusal ?? (isUsable ? undefined : unresolved);
  const unprogrammed = conflict ?? (flaw ? { reason: 'Invalid', message: flaw.message } : unbound);
  const conditions = [
    trueUnless('Accepted', refusal),
    trueUnless('Programmed', unprogrammed),
    trueUnless('ResolvedRefs', unresolved),
    condition('Conflicted', conflict !== undefined, conflict ?? NO_CONFLICTS),
  ];
  return { conditions, isValid: !flaw, isProgrammed: !unprogrammed };
}

export function serveListeners(
  job: Translation,
  listeners: readonly ReadListener[],
  allotments: ReadonlyMap<string, Allotment>,
  parent: Omit<Parent, 'listeners' | 'namespace'>,
): ServedListeners {
  const key = keyOf(job.resource);
  const forRoutes = listeners.map((one) => parentListener(job, one));
  PARENTS.publish(job, key, { ...parent, namespace: job.namespace, listeners: forRoutes });
  const routes = job.lookup.tally(routesTally(key));
  const judged = listeners.map((listener) => {
    const { name } = listener.spec;
    const allotment = allotments.get(name) ?? PENDING;
    if ('bound' in allotment && allotment.bound !== undefined)
      emit(job, listener, allotment.bound, `${parent.gateway.namespace}/${parent.gateway.name}`);
    const { conditions, ...state } = judge(job, listener, allotment);
    const supportedKinds = listener.kinds.map((kind) => ({ group: GATEWAY_GROUP, kind }));
    return { ...state, facts: { name, supportedKinds, attachedRoutes: routes.get(name) ?? 0, conditions } };
  });
  const [written, valid] = [itemsOf(member(job.resource.spec, 'listeners')), judged.filter(({ isValid }) => isValid)];
  const message = `${valid.length} of ${written.length} listeners are valid`;
  return {
    facts: judged.map(({ facts }) => facts),
    invalid: valid.length < Math.max(written.length, 1) ? { reason: 'ListenersNotValid', message } : undefined,
    hasValid: valid.length > 0,
    hasProgrammed: judged.some(({ isProgrammed }) => isProgrammed),
  };
}
