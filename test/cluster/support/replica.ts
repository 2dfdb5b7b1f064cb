// How Portico is installed and started in the cluster tests.
import { release, restrictedNamespace } from './chart.ts';
import type { Cluster } from './cluster.ts';
import { runDeployment } from './kubelet.ts';

export const OWN_NAMESPACE = 'portico';

export interface ReplicaOptions {
  /** The pod's name, with which the Lease's holder starts. */
  name?: string;
  namespaces?: string[];
  /** `NAMESPACE/NAME`. */
  publishService?: string;
  publishAddresses?: string[];
  writeStatus?: boolean;
  leaseName?: string;
  tenancy?: 'open' | 'strict';
  shutdownDelay?: string;
  /** False leaves `stop` to the caller, as in `beforeAll`. */
  stopWithTest?: boolean;
}

export type Replica = Awaited<ReturnType<typeof startReplica>>;

/** The chart, with its default values. The CRDs in the folder `crds` are there before it. */
export async function install(cluster: Cluster, crds?: string): Promise<void> {
  if (crds) await cluster.kubectl('create', '-f', crds);
  await cluster.apply(restrictedNamespace(OWN_NAMESPACE));
  await release(cluster, 'install', `${OWN_NAMESPACE}/portico`);
  await cluster.kubectl('wait', '--for=condition=Established', '--timeout=100s', 'crd', '--all');
}

/** A pod of the chart's Deployment, ready, with what `startPortico` returns. */
export async function startReplica(cluster: Cluster, options: ReplicaOptions = {}) {
  const { name, leaseName, stopWithTest } = options;
  const id = `${OWN_NAMESPACE}/${leaseName ?? 'portico'}`;
  // A release may use only the Lease of its own name.
  if (leaseName)
    await release(cluster, 'upgrade --install', id, { fullnameOverride: leaseName, 'crds.install': false });
  const flags = {
    // Replicas share one network here.
    ...Object.fromEntries(['http', 'https', 'status', 'control'].map((listener) => [listener, '127.0.0.1:0'])),
    'access-log': 'off',
    namespace: options.namespaces,
    tenancy: options.tenancy,
    'publish-service': options.publishService,
    'publish-address': options.publishAddresses,
    'write-status': options.writeStatus === false ? 'off' : undefined,
    'shutdown-delay': options.shutdownDelay ?? '0s',
  };
  const moreArgs = Object.entries(flags).flatMap(([flag, value]) =>
    [value ?? []].flat().map((one) => `--${flag}=${one}`),
  );
  return runDeployment(cluster, id, { name, moreArgs, stopWithTest });
}
