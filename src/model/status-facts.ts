// What translation finds out about an object that its status shows, beyond its problems.
import type { JsonObject } from '../base/json.ts';

/** A condition, before it is stamped with a time and a generation. */
export interface DesiredCondition {
  type: string;
  status: 'True' | 'False' | 'Unknown';
  reason: string;
  message: string;
}

export interface Refusal {
  reason: string;
  message: string;
}

/** A route's parent, or a policy's ancestor. */
export interface Attachment {
  reference: JsonObject;
  controllerName: string;
  /** Why `Accepted` is False. */
  refusal?: Refusal | undefined;
}

export interface ListenerFacts {
  name: string;
  supportedKinds: { group: string; kind: string }[];
  attachedRoutes: number;
  conditions: DesiredCondition[];
}

/** What the provisioner is to make for a Gateway. */
export interface WantedService {
  gateway: { namespace: string; name: string; uid: string };
  ports: { port: number; protocol: 'TCP' | 'UDP' }[];
  /** Static IP addresses. */
  addresses: string[];
  labels: Record<string, string>;
  annotations: Record<string, string>;
}

export interface StatusFacts {
  conditions?: DesiredCondition[];
  listeners?: ListenerFacts[];
  /** Other members of `status`, as they are to be written. */
  fields?: JsonObject;
  attachments?: Attachment[];
  /** With `attachments`: the entries of these controllers are Portico's to replace. */
  controllerNames?: readonly string[];
  /** Some rules of a route serve, whatever is wrong with the others. */
  isPartlyValid?: boolean;
  service?: WantedService | undefined;
  /** For an Ingress, in place of Portico's own. */
  ingressAddresses?: { ip?: string; hostname?: string }[];
}

export const condition = (type: string, holds: boolean, { reason, message }: Refusal): DesiredCondition => ({
  type,
  status: holds ? 'True' : 'False',
  reason,
  message,
});

/** A condition that is True, with its type as the reason, unless something is in the way. */
export const trueUnless = (type: string, obstacle: Refusal | undefined, message = ''): DesiredCondition =>
  condition(type, obstacle === undefined, obstacle ?? { reason: type, message });
