// Which listeners of a Gateway and its ListenerSets can share a port.
import type { ListenerProtocol } from '../../model/listener.ts';
import type { Failure } from './references.ts';

export interface PortClaim {
  name: string;
  port: number;
  protocol: ListenerProtocol;
  hostname: string | undefined;
}

/** Listeners of one family can be told apart on a port, if they have hostnames. */
export const familyOf = (protocol: ListenerProtocol): string => (protocol === 'https' ? 'tls' : protocol);

const socketOf = ({ port, protocol }: PortClaim): string => `${protocol === 'udp' ? 'UDP' : 'TCP'} port ${port}`;

function conflictOf(claim: PortClaim, rivals: readonly PortClaim[]): Failure | undefined {
  const hasHostnames = claim.protocol !== 'tcp' && claim.protocol !== 'udp';
  const socket = socketOf(claim);
  if (rivals.some(({ protocol }) => !hasHostnames || familyOf(protocol) !== familyOf(claim.protocol)))
    return { reason: 'ProtocolConflict', message: `cannot share ${socket} with another listener of the Gateway` };
  if (rivals.some(({ hostname }) => hostname === claim.hostname))
    return { reason: 'HostnameConflict', message: `another listener on ${socket} has the same hostname` };
  return undefined;
}

/** The objects come in order of precedence. Listeners of one object that conflict with each other all lose. */
export function findConflicts(objects: readonly (readonly PortClaim[])[]): Map<PortClaim, Failure> {
  const conflicts = new Map<PortClaim, Failure>();
  const held = new Map<string, PortClaim[]>();
  const passes = (claim: PortClaim, rivals: readonly PortClaim[] = []): boolean => {
    const conflict = conflictOf(claim, rivals);
    if (conflict) conflicts.set(claim, conflict);
    return !conflict;
  };
  for (const claims of objects) {
    const free = claims.filter((claim) => passes(claim, held.get(socketOf(claim))));
    for (const claim of free) {
      const socket = socketOf(claim);
      const siblings = free.filter((other) => other !== claim && socketOf(other) === socket);
      if (passes(claim, siblings)) held.get(socket)?.push(claim) ?? held.set(socket, [claim]);
    }
  }
  return conflicts;
}
