// A ListenerSet asks its Gateway for ports, the Gateway answers, and the set then serves its own listeners.
import { bySeniority, type Origin } from '../../model/entity.ts';
import { objectReference } from '../../model/kubernetes/gateway/common.ts';
import { type AllowedNamespaces, listenerSetSchema } from '../../model/kubernetes/gateway/gateway.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import { condition, type Refusal, trueUnless } from '../../model/status-facts.ts';
import type { Environment, Index, Ownership } from '../core/environment.ts';
import { NoteType } from '../core/notes.ts';
import type { Translation } from '../core/translation.ts';
import { ifValid, member } from '../core/values.ts';
import type { ClientChecks } from './frontend-tls.ts';
import type { PortClaim } from './listener-conflicts.ts';
import { isAllowedNamespace } from './namespaces.ts';
import { PARENTS, type Parent, parentKey } from './parents.ts';
import { LISTENER, readListeners } from './read-listeners.ts';
import { fail } from './references.ts';
import { type Allotment, serveListeners } from './serve-listeners.ts';

/** What a Gateway tells all of its ListenerSets. */
interface Terms {
  parent: Omit<Parent, 'listeners' | 'namespace'>;
  namespaces: AllowedNamespaces;
  clientChecks: ClientChecks;
  isAccepted: boolean;
  isProgrammed: boolean;
}

interface PortRequest {
  id: string;
  origin: Origin;
  gateway: string;
  claims: PortClaim[];
}

/** By the Gateway's key. */
export const TERMS = new NoteType<Terms>('listener-set-terms');
/** These two are by the set's key. */
const REQUESTS = new NoteType<PortRequest>('listener-set-request');
export const ALLOTMENTS = new NoteType<ReadonlyMap<string, Allotment>>('listener-set-ports');

/** Counts the accepted sets, under one member. */
export const setsTally = (gateway: string): string => `listener-sets ${gateway}`;

function gatewayKeyOf({ metadata, spec }: Resource): string {
  const reference = ifValid(objectReference, member(spec, 'parentRef'));
  return (reference && parentKey(metadata.namespace, reference)) ?? '';
}

export const SETS_BY_GATEWAY: Index = { name: 'listener-sets', keysOf: (set) => [gatewayKeyOf(set)] };

const MOST_SET_LISTENERS = 4096;
const NO_ROOM: Allotment = {
  reason: 'PortUnavailable',
  message: `older ListenerSets already use all the ${MOST_SET_LISTENERS} listeners that a Gateway takes`,
};

/** What the sets that the job's Gateway allows ask of it, the oldest first. Those past the bound are refused here. */
export function portRequestsTo(job: Translation): PortRequest[] {
  const key = keyOf(job.resource);
  const requests = job.lookup.find(SETS_BY_GATEWAY, key).flatMap((set) => REQUESTS.read(job, keyOf(set)) ?? []);
  let listeners = 0;
  return requests
    .filter(({ gateway }) => gateway === key)
    .sort(bySeniority)
    .filter(({ id, claims }) => {
      listeners += claims.length;
      if (listeners > MOST_SET_LISTENERS)
        ALLOTMENTS.publish(job, id, new Map(claims.map(({ name }) => [name, NO_ROOM])));
      return listeners <= MOST_SET_LISTENERS;
    });
}

export function ownsListenerSet(set: Resource, environment: Environment): Ownership {
  const isOurs = TERMS.read(environment, gatewayKeyOf(set)) !== undefined;
  return isOurs || { passedOver: 'its parentRef names no Gateway that Portico serves' };
}

export function translateListenerSet(job: Translation): void {
  job.parts = LISTENER;
  job.spec(listenerSetSchema);
  const [key, gateway] = [keyOf(job.resource), gatewayKeyOf(job.resource)];
  const terms = TERMS.read(job, gateway);
  if (!terms) return;
  const home = terms.parent.gateway.namespace;
  const parent = { ...terms.parent, isPrivate: terms.parent.isPrivate && job.namespace === home };
  if (!isAllowedNamespace(job, home, terms.namespaces)) {
    const cause = `the Gateway's allowedListeners leave out namespace ${job.namespace}`;
    const refusal = fail(job, 'spec.parentRef', cause, 'NotAllowed');
    PARENTS.publish(job, key, { ...parent, namespace: job.namespace, listeners: [] });
    job.facts = { conditions: [trueUnless('Accepted', refusal), trueUnless('Programmed', refusal)], listeners: [] };
    return;
  }

  const listeners = readListeners(job, terms.clientChecks, parent.isPrivate);
  const claims = job.failures.has('') ? [] : listeners.flatMap(({ claim }) => claim ?? []);
  REQUESTS.publish(job, key, { id: key, origin: job.origin, gateway, claims });
  const served = serveListeners(job, listeners, ALLOTMENTS.read(job, key) ?? new Map(), parent);
  let refusal: Refusal | undefined = served.hasValid ? undefined : served.invalid;
  if (!terms.isAccepted) refusal ??= { reason: 'ParentNotAccepted', message: 'the Gateway is not accepted' };
  const isProgrammed = terms.isProgrammed && served.hasProgrammed;
  const waiting = isProgrammed ? undefined : { reason: 'Pending', message: 'waiting for the Gateway' };
  if (!refusal && !job.failures.has('')) job.count(setsTally(gateway), '');
  const accepted =
    !refusal && served.invalid ? condition('Accepted', true, served.invalid) : trueUnless('Accepted', refusal);
  job.facts = { conditions: [accepted, trueUnless('Programmed', refusal ?? waiting)], listeners: served.facts };
}
