import type { Logger } from '../base/logger.ts';
import type { AddressSet } from '../sdk/addresses.ts';
import type { AccessLog } from './access-log.ts';
import type { BodyBudget } from './body-budget.ts';
import type { Deadlines } from './deadlines.ts';
import type { Transport } from './io/transport.ts';
import type { Limits } from './limits.ts';
import type { ConnectionAffinity } from './proxy/affinity.ts';
import type { RealIp } from './proxy/forwarded.ts';
import type { ProxyOptions } from './proxy/options.ts';
import type { Table } from './table/table.ts';
import type { CertificateStore } from './tls/certificates.ts';
import type { TrafficMetrics } from './traffic-metrics.ts';
import type { UpstreamRegistry } from './upstream/registry.ts';

/** What all the requests of one thread share. */
export interface Services {
  readonly table: Table;
  readonly certificates: CertificateStore;
  readonly upstreams: UpstreamRegistry;
  readonly transport: Transport;
  readonly affinity: ConnectionAffinity;
  readonly deadlines: Deadlines;
  readonly limits: Limits;
  readonly bodies: BodyBudget;
  readonly trustedProxies: AddressSet;
  readonly realIp: RealIp;
  readonly options: ProxyOptions;
  readonly log: Logger;
  readonly traffic: TrafficMetrics;
  readonly accessLog: AccessLog | undefined;
}
