import type { Listener, ListenerProtocol } from '../../model/listener.ts';
import type { Resource } from '../../model/resource.ts';
import type { ObjectName, Transport } from '../core/options.ts';

export interface WantedPort {
  port: number;
  protocol: ListenerProtocol;
}

export interface PlacementRequest {
  gateway: Resource;
  /** Of its valid listeners and those of its ListenerSets, its own first. Repeats do no harm. */
  ports: readonly WantedPort[];
  /** From its GatewayProxy. Either field puts the Gateway on the shared listeners. */
  proxy?: { statusAddress?: readonly string[] | undefined; publishService?: string | undefined } | undefined;
}

/**
 * `bound` is the `port` of the model's listener. Without it, the listener is not served: `Pending` is a reason for its
 * `Programmed` condition, and `PortUnavailable` for `Accepted`.
 */
export type PortPlacement =
  { bound: Listener['port'] } | { bound?: undefined; reason: 'Pending' | 'PortUnavailable'; message: string };

export interface GatewayAddress {
  type: 'IPAddress' | 'Hostname';
  value: string;
}

export interface Obstacle<Reason extends string> {
  reason: Reason;
  field: string;
  message: string;
}

/** What the provisioner is to make for a Gateway. */
export interface WantedService {
  gateway: ObjectName & { uid: string };
  ports: { port: number; protocol: Transport }[];
  /** Static IP addresses. */
  addresses: string[];
  labels: Record<string, string>;
  annotations: Record<string, string>;
}

export interface Placement {
  portOf(wanted: WantedPort): PortPlacement;
  /** Its ports are also those of other Gateways, and of Ingresses. */
  isShared: boolean;
  /** For `status.addresses`. */
  addresses: GatewayAddress[];
  /** Why the Gateway's `Accepted` is False. No port is bound then. */
  notAccepted?: Obstacle<'UnsupportedAddress' | 'Invalid'>;
  /** Why its `Programmed` is False. Ports that are bound serve all the same. */
  notProgrammed?: Obstacle<'AddressNotAssigned' | 'AddressNotUsable' | 'NoResources' | 'Pending'>;
  /** Fields that have no effect here, to report as warnings. */
  ignored: { field: string; message: string }[];
  /** Goes on the Gateway's report. A Gateway whose report has none loses its Service. */
  service?: WantedService;
}

export const transportOf = (protocol: ListenerProtocol): Transport => (protocol === 'udp' ? 'UDP' : 'TCP');
