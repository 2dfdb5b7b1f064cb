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
  settings?: Pick<Upstream, 'type' | 'hash_on' | 'key' | 'retry_timeout' | 'retry_statuses' | 'hash_subset_size' | 'tls_handshake'>;
  /** The Secret has the authorities in `ca.crt`, and may have a client certificate. */
  tls?: { secret?: SecretReference; verify: boolean; serverName?: string };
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
  overrides?: UpstreamOverrides;
}

export type UpstreamRequest = { id: string } & (
  | { type: 'service'; backend: ServiceBackend }
  /** The `externalNodes` or `discovery` of an ApisixUpstream. */
  | { type: 'external'; namespace: string; name: string }
  /** An upstream with Kubernetes discovery that a standalone item holds in place. */
  | { type: 'written'; upstream: Upstream; origin: Origin }
);

const escaped = (text: string | number): string =>
  String(text).replace(/[^\w.-]/g, (other) => `%${other.charCodeAt(0).toString(16)}%`);

/** Equal backends get equal ids, and so share one upstream. */
export function serviceRequest(backend: ServiceBackend): UpstreamRequest {
  const { namespace, name, port, transport, viaClusterIp, externalPort, subset, overrides } = backend;
  let id = `Service/${namespace}/${escaped(name)}:${escaped(port)}`;
  if (transport) id += `;${transport}`;
  if (viaClusterIp) id += ';cluster-ip';
  if (externalPort) id += `;external-port=${externalPort}`;
  if (subset) id += `;subset=${escaped(subset)}`;
  if (overrides)
    for (const [setting, value] of Object.entries(overrides))
      id += `;${setting}=${typeof value === 'object' ? escaped(JSON.stringify(value)) : value}`;
  return { type: 'service', id, backend };
}
