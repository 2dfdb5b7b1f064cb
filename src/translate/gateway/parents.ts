// What Gateways and ListenerSets tell their routes, and what routes tell them and the policies of their backends.

import { GATEWAY_GROUP, type ParentReference, parentReference } from '../../model/kubernetes/gateway/common.ts';
import type { AllowedNamespaces } from '../../model/kubernetes/gateway/gateway.ts';
import type { Listener } from '../../model/listener.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import type { Attachment, Refusal } from '../../model/status-facts.ts';
import type { Environment } from '../core/environment.ts';
import { NoteType } from '../core/notes.ts';
import { gatewayApiOf, type ObjectName } from '../core/options.ts';
import type { Translation } from '../core/translation.ts';
import type { GatewayBackend } from '../core/upstream-request.ts';
import { ifValid, itemsOf, member } from '../core/values.ts';

export interface ParentListener extends Pick<Listener, 'hostname' | 'passthrough'> {
  id: string;
  name: string;
  port: number;
  kinds: readonly string[];
  namespaces: AllowedNamespaces;
}

export interface OurGateway extends ObjectName {
  controllerName: string;
}

/** It holds no address, container port, certificate or count, so that a change of those translates no route. */
export interface Parent {
  namespace: string;
  gateway: OurGateway;
  listeners: readonly ParentListener[];
  /** Its ports carry the traffic of its own namespace's listeners alone. */
  isPrivate: boolean;
  clientCertificate: GatewayBackend['clientCertificate'];
}

/** By the key of the Gateway or ListenerSet. */
export const PARENTS = new NoteType<Parent>('parent');

export function parentKey(namespace: string, reference: ParentReference): string | undefined {
  const { group = GATEWAY_GROUP, kind = 'Gateway', name } = reference;
  return group === GATEWAY_GROUP ? resourceKey(kind, reference.namespace ?? namespace, name) : undefined;
}

export interface NamedParent {
  key: string;
  parent: Parent;
  reference: ParentReference;
  field: string;
}

/** Those of a route's `parentRefs` that name a Gateway or ListenerSet of ours. */
export function parentsOf(environment: Environment, { metadata, spec }: Resource): NamedParent[] {
  const named: NamedParent[] = [];
  for (const [index, written] of itemsOf(member(spec, 'parentRefs')).entries()) {
    const reference = ifValid(parentReference, written);
    const key = reference && parentKey(metadata.namespace, reference);
    const parent = key === undefined ? undefined : PARENTS.read(environment, key);
    if (reference && key && parent) named.push({ key, parent, reference, field: `spec.parentRefs[${index}]` });
  }
  return named;
}

/** Counts routes by the name of their listener. */
export const routesTally = (parent: string): string => `routes ${parent}`;

/** Counts routes by the key of their Gateway. */
export const gatewaysTally = ({ namespace, name }: ObjectName): string => `gateways ${namespace}/${name}`;

/** The Gateways with a route that sends to the Service. */
export function gatewaysOfService(environment: Environment, service: ObjectName): OurGateway[] {
  const keys = [...environment.lookup.tally(gatewaysTally(service)).keys()];
  return keys.flatMap((key) => PARENTS.read(environment, key)?.gateway ?? []);
}

/** Our Gateways that a route names, directly or through a ListenerSet. */
export const gatewaysOfRoute = (environment: Environment, route: Resource): OurGateway[] =>
  parentsOf(environment, route).map(({ parent }) => parent.gateway);

export const MOST_ANCESTORS = 16;

export const gatewayAncestor = ({ namespace, name, controllerName }: OurGateway): Attachment => ({
  reference: { group: GATEWAY_GROUP, kind: 'Gateway', namespace, name },
  controllerName,
});

/** Gives a policy one entry in `status.ancestors` for each of these Gateways. Repeats do no harm. */
export function reportAncestors(job: Translation, gateways: readonly OurGateway[], refusal?: Refusal): void {
  const byName = new Map(gateways.map((one) => [`${one.namespace}/${one.name}`, one]));
  const attachments = [...byName]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .slice(0, MOST_ANCESTORS)
    .map(([, gateway]): Attachment => ({ ...gatewayAncestor(gateway), refusal }));
  job.facts = { attachments, controllerNames: gatewayApiOf(job.options).controllerNames };
}
