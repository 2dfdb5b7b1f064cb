// Hands out the container ports of Gateways. The Services are the record; this adds what they cannot show.
import { randomInt } from 'node:crypto';
import type { PortRange } from '../../model/kubernetes/gateway-service.ts';
import type { ObjectName, PortMapping } from '../../translate/core/options.ts';
import { isSamePort, type ServicePort } from '../../translate/gateway/placement-types.ts';

/** Until a node's rules and a load balancer have caught up, a freed port may get its last Gateway's traffic. */
export const REST_MS = 5 * 60_000;

export interface PoolOptions {
  portRange: PortRange;
  /** The ports that flags have opened. */
  reserved: readonly number[];
  /** How many ports a replica will open. */
  maxPorts: number;
  maxGatewaysPerNamespace: number;
  maxPortsPerNamespace: number;
}

interface Lease {
  gateway: ObjectName;
  /** Absent while a Service is known to lead to the port. */
  endsAt?: number;
  /** The port that it is promised for, until the watch shows the write. */
  promisedFor?: ServicePort;
}

const isSameGateway = (one: ObjectName, other: ObjectName): boolean =>
  one.namespace === other.namespace && one.name === other.name;

const isInUse = ({ endsAt, promisedFor }: Lease): boolean => endsAt === undefined || promisedFor !== undefined;

export class PortPool {
  readonly #options: PoolOptions;
  readonly #now: () => number;
  /** By container port, so there are at most 65,535. */
  readonly #leases = new Map<number, Lease>();

  constructor(options: PoolOptions, now = (): number => performance.now()) {
    this.#options = options;
    this.#now = now;
  }

  /** Notes the ports that a Gateway's Service now leads to. Returns those that it no longer does, which start to rest. */
  observe(gateway: ObjectName, ports: readonly PortMapping[]): number[] {
    const current = new Set(ports.map(({ targetPort }) => targetPort));
    const freed: number[] = [];
    for (const [port, lease] of this.#leases) {
      if (lease.endsAt !== undefined || current.has(port) || !isSameGateway(lease.gateway, gateway)) continue;
      lease.endsAt = this.#now() + REST_MS;
      freed.push(port);
    }
    for (const port of current) this.#leases.set(port, { gateway });
    return freed;
  }

  /** Forgets the promises of a write that the API server has refused. */
  withdraw(gateway: ObjectName): void {
    for (const [port, lease] of this.#leases) {
      if (lease.promisedFor && isSameGateway(lease.gateway, gateway)) this.#leases.delete(port);
    }
  }

  /** A container port for each wanted one, which is that of `held` if it has one. Throws the cause if none is free. */
  assign(gateway: ObjectName, wanted: readonly ServicePort[], held: readonly PortMapping[]): PortMapping[] {
    const now = this.#now();
    for (const [port, { endsAt = Number.POSITIVE_INFINITY }] of this.#leases)
      if (endsAt <= now) this.#leases.delete(port);
    const { first, last } = this.#options.portRange;
    const usable = held.filter(({ targetPort: port }) => port >= first && port <= last && !this.#isReserved(port));
    const known = wanted.map(
      (port) => usable.find((one) => isSamePort(one, port))?.targetPort ?? this.#promised(gateway, port),
    );
    const missing = known.filter((port) => port === undefined).length;
    if (missing > 0) this.#checkBounds(gateway, wanted.length, missing);
    return wanted.map((port, at) => ({ ...port, targetPort: known[at] ?? this.#promise(gateway, port) }));
  }

  #isReserved(port: number): boolean {
    return this.#options.reserved.includes(port);
  }

  #promised(gateway: ObjectName, wanted: ServicePort): number | undefined {
    for (const [port, lease] of this.#leases) {
      if (lease.promisedFor && isSamePort(lease.promisedFor, wanted) && isSameGateway(lease.gateway, gateway))
        return port;
    }
    return undefined;
  }

  /** Translation keeps the first two bounds too, but cannot see Gateways that arrive together. */
  #checkBounds({ namespace, name }: ObjectName, total: number, added: number): void {
    const { maxPorts, maxGatewaysPerNamespace, maxPortsPerNamespace } = this.#options;
    const leases = [...this.#leases.values()].filter(({ gateway }) => gateway.namespace === namespace);
    const inUse = leases.filter(isInUse);
    const ofOthers = inUse.filter(({ gateway }) => gateway.name !== name);
    const isNew = ofOthers.length === inUse.length;
    if (isNew && new Set(ofOthers.map(({ gateway }) => gateway.name)).size >= maxGatewaysPerNamespace)
      throw new Error(`the namespace has reached its limit of ${maxGatewaysPerNamespace} Gateways`);
    if (ofOthers.length + total > maxPortsPerNamespace)
      throw new Error(`the namespace has reached its limit of ${maxPortsPerNamespace} ports`);
    // Or else one namespace could put the whole range to rest.
    if (leases.length + added > 2 * maxPortsPerNamespace)
      throw new Error('the namespace has freed too many ports in the last five minutes');
    if ([...this.#leases.values()].filter(isInUse).length + added > maxPorts)
      throw new Error(`Gateways already use all of the ${maxPorts} ports that Portico opens`);
  }

  /** From a random start, since a replica does not know which ports were freed before it ran. */
  #promise(gateway: ObjectName, promisedFor: ServicePort): number {
    const { first, last } = this.#options.portRange;
    const size = last - first + 1;
    const start = randomInt(size);
    for (let step = 0; step < size; step++) {
      const port = first + ((start + step) % size);
      if (this.#leases.has(port) || this.#isReserved(port)) continue;
      this.#leases.set(port, { gateway, promisedFor, endsAt: this.#now() + REST_MS });
      return port;
    }
    throw new Error(`no port of --gateway-port-range ${first}-${last} is free`);
  }
}
