// How Portico is installed and started in the cluster tests.
import { startPortico } from '../../support/portico.ts';
import type { Cluster } from './cluster.ts';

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
  shutdownDelay?: string;
  /** False leaves `stop` to the caller, as in `beforeAll`. */
  stopWithTest?: boolean;
}

export type Replica = Awaited<ReturnType<typeof startReplica>>;

const READ = ['list', 'watch'];
/** As docs/status.md lists them, and what reading needs. */
const RULES = [
  { apiGroups: [''], resources: ['services', 'secrets', 'configmaps', 'pods'], verbs: READ },
  { apiGroups: ['discovery.k8s.io'], resources: ['endpointslices'], verbs: READ },
  { apiGroups: ['networking.k8s.io'], resources: ['ingresses', 'ingressclasses'], verbs: READ },
  { apiGroups: ['apisix.apache.org'], resources: ['*'], verbs: READ },
  { apiGroups: ['apisix.apache.org', 'networking.k8s.io'], resources: ['*/status'], verbs: ['patch'] },
  { apiGroups: [''], resources: ['events'], verbs: ['create', 'patch'] },
  { apiGroups: ['coordination.k8s.io'], resources: ['leases'], verbs: ['get', 'create', 'update'] },
];

/** The CRDs, and an account with its permissions. */
export async function install(cluster: Cluster, crds = 'crds'): Promise<void> {
  const apiVersion = 'rbac.authorization.k8s.io/v1';
  const account = { name: 'portico', namespace: OWN_NAMESPACE };
  await cluster.kubectl('create', '-f', crds);
  await cluster.apply([
    { apiVersion: 'v1', kind: 'Namespace', metadata: { name: OWN_NAMESPACE } },
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: account },
    { apiVersion, kind: 'ClusterRole', metadata: { name: 'portico' }, rules: RULES },
    {
      apiVersion,
      kind: 'ClusterRoleBinding',
      metadata: { name: 'portico' },
      roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', name: 'portico' },
      subjects: [{ kind: 'ServiceAccount', ...account }],
    },
  ]);
  await cluster.kubectl('wait', '--for=condition=Established', '--timeout=100s', '-f', crds);
}

/** The built binary, ready, with what `startPortico` returns. */
export async function startReplica(cluster: Cluster, options: ReplicaOptions = {}) {
  const token = (await cluster.kubectl('-n', OWN_NAMESPACE, 'create', 'token', 'portico')).trim();
  const flags = {
    kubeconfig: cluster.kubeconfigFor({ token }),
    'own-namespace': OWN_NAMESPACE,
    https: '127.0.0.1:0',
    'access-log': 'off',
    namespace: options.namespaces,
    'publish-service': options.publishService,
    'publish-address': options.publishAddresses,
    'write-status': options.writeStatus === false ? 'off' : undefined,
    'lease-name': options.leaseName,
    'shutdown-delay': options.shutdownDelay,
  };
  const args = Object.entries(flags).flatMap(([name, value]) => [value ?? []].flat().map((one) => `--${name}=${one}`));
  return startPortico({ args, env: { POD_NAME: options.name }, stopWithTest: options.stopWithTest });
}
