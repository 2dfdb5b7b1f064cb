// Routes ask for upstreams instead of holding them, so that a change of endpoints touches no route.
import type { Origin } from '../../model/entity.ts';
import type { SecretReference } from '../../model/kubernetes/common.ts';
import type { Upstream } from '../../model/upstream.ts';

/** What an Ingress's annotations say of its backends. It wins over an ApisixUpstream. */
export interface UpstreamOverrides {
  scheme?: Upstream['scheme'];
  retries?: number;
  connect?: number;
  send?: number;
  read?: number;
  settings?: Pick<
    Upstream,
    | 'type'
    | 'hash_on'
    | 'key'
    | 'retry_timeout'
    | 'retry_statuses'
    | 'hash_subset_size'
    | 'tls_handshake'
    | 'keepalive_pool'
  >;
  /** The Secret has the authorities in `ca.crt`, and may have a client certificate. */
  tls?: { secret?: SecretReference; verify: boolean; serverName?: string };
}

/** A backend of a Gateway's route, for which BackendTLSPolicies count. */
export interface GatewayBackend {
  isGrpc?: boolean | undefined;
  clientCertificate?: SecretReference | 'invalid' | undefined;
}

export interface ServiceBackend {
  namespace: string;
  name: string;
  port: number | string;
  /** Absent for HTTP. */
  transport?: 'tcp' | 'udp';
  /** Send to the cluster IP instead of the pods. */
  viaClusterIp?: boolean;
  /** Where an ExternalName is reached, in place of `port`. */
  externalPort?: number;
  subset?: string;
  /** The Service has a BackendTrafficPolicy, which does not apply to this route. */
  ignoresPolicy?: boolean;
  overrides?: UpstreamOverrides;
  gateway?: GatewayBackend;
}

export type UpstreamRequest = { id: string } & (
  | { type: 'service'; backend: ServiceBackend }
  /** The `externalNodes` or `discovery` of an ApisixUpstream. */
  | { type: 'external'; namespace: string; name: string }
  /** An upstream with discovery that a standalone item holds in place. */
  | { type: 'written'; upstream: Upstream; origin: Origin }
);

const escaped = (text: string | number): string =>
  String(text).replace(/[^\w.-]/g, (other) => `%${other.charCodeAt(0).toString(16)}%`);

/** Equal backends get equal ids, and so share one upstream. */
export function serviceRequest(backend: ServiceBackend): UpstreamRequest {
  const { namespace, name, port, transport, viaClusterIp, subset, overrides, gateway } = backend;
  let id = `Service/${namespace}/${escaped(name)}:${escaped(port)}`;
  if (transport) id += `;${transport}`;
  if (viaClusterIp) id += ';cluster-ip';
  if (backend.ignoresPolicy) id += ';no-policy';
  if (backend.externalPort) id += `;external-port=${backend.externalPort}`;
  if (subset) id += `;subset=${escaped(subset)}`;
  if (gateway) id += gateway.isGrpc ? ';gateway;grpc' : ';gateway';
  const client = gateway?.clientCertificate;
  if (client) id += `;client=${typeof client === 'string' ? client : `${client.namespace}/${escaped(client.name)}`}`;
  if (overrides)
    for (const [setting, value] of Object.entries(overrides))
      id += `;${setting}=${typeof value === 'object' ? escaped(JSON.stringify(value)) : value}`;
  return { type: 'service', id, backend };
}
