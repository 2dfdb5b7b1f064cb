import type { Listener, ListenerProtocol } from '../../model/listener.ts';
import type { Resource } from '../../model/resource.ts';
import type { WantedService } from '../../model/status-facts.ts';
import type { ServiceProtocol } from '../core/options.ts';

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

export interface ServicePort {
  port: number;
  protocol: ServiceProtocol;
}

export type { WantedService };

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
  /** Goes on the Gateway's report. Without it, the Service stays as it is, so that a mistake costs no address. */
  service?: WantedService;
}

export const serviceProtocolOf = (protocol: ListenerProtocol): ServiceProtocol => (protocol === 'udp' ? 'UDP' : 'TCP');

export const isSamePort = (one: ServicePort, other: ServicePort): boolean =>
  one.port === other.port && one.protocol === other.protocol;

export const hasPort = (ports: readonly ServicePort[], port: ServicePort): boolean =>
  ports.some((one) => isSamePort(one, port));

export const identityOf = ({ metadata: { namespace, name, uid = '' } }: Resource): WantedService['gateway'] => ({
  namespace,
  name,
  uid,
});
