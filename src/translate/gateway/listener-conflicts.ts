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

/** The listeners that are on each port, by family and hostname. */
class Sockets {
  readonly #sockets = new Map<string, Map<string, Map<string | undefined, number>>>();

  add(claim: PortClaim): void {
    const [socket, family] = [socketOf(claim), familyOf(claim.protocol)];
    const families = this.#sockets.get(socket) ?? new Map<string, Map<string | undefined, number>>();
    const hostnames = families.get(family) ?? new Map<string | undefined, number>();
    hostnames.set(claim.hostname, (hostnames.get(claim.hostname) ?? 0) + 1);
    this.#sockets.set(socket, families.set(family, hostnames));
  }

  conflictOf(claim: PortClaim, isAdded: boolean): Failure | undefined {
    const [socket, family] = [socketOf(claim), familyOf(claim.protocol)];
    const families = this.#sockets.get(socket);
    if (!families) return undefined;
    const hasTwin = (families.get(family)?.get(claim.hostname) ?? 0) > Number(isAdded);
    if (families.size > Number(families.has(family)) || (hasTwin && (family === 'tcp' || family === 'udp')))
      return { reason: 'ProtocolConflict', message: `cannot share ${socket} with another listener of the Gateway` };
    const message = `another listener on ${socket} has the same hostname`;
    return hasTwin ? { reason: 'HostnameConflict', message } : undefined;
  }
}

/** The objects come in order of precedence. Listeners of one object that conflict with each other all lose. */
export function findConflicts(objects: readonly (readonly PortClaim[])[]): Map<PortClaim, Failure> {
  const conflicts = new Map<PortClaim, Failure>();
  const passes = (claim: PortClaim, conflict: Failure | undefined): boolean => {
    if (conflict) conflicts.set(claim, conflict);
    return !conflict;
  };
  const held = new Sockets();
  for (const claims of objects) {
    const free = claims.filter((claim) => passes(claim, held.conflictOf(claim, false)));
    const siblings = new Sockets();
    for (const claim of free) siblings.add(claim);
    for (const claim of free) if (passes(claim, siblings.conflictOf(claim, true))) held.add(claim);
  }
  return conflicts;
}
