// A real etcd and kube-apiserver. Unless a test starts the stand-ins of node/, it writes EndpointSlices and service
// accounts itself, and a deleted namespace never goes away.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts, run, startDaemon } from './processes.ts';

export const NODE_ADDRESS = '10.244.0.1';

/** A local address that the API server accepts as a pod's. `index` is from 0 to 240. */
export const podAddress = (index: number): string => `10.244.0.${10 + index}`;

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

function requireOwnNetwork(): void {
  const { lo = [], ...others } = networkInterfaces();
  if (Object.keys(others).length > 0 || !lo.some(({ address }) => address === NODE_ADDRESS)) {
    throw new Error('cluster tests need a network namespace of their own: run them with "npm run test:cluster"');
  }
}

function answersOk(url: string, token: string, caFile: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const options = { ca: readFileSync(caFile), headers: { authorization: `Bearer ${token}` }, agent: false };
    get(url, options, (response) => resolve(response.resume().statusCode === 200)).on('error', reject);
  });
}

/** `host` is the API server's. Pods that have networks of their own can reach it only at `NODE_ADDRESS`. */
export async function startCluster({ apiServerFlags = [], host = '127.0.0.1' } = {}) {
  requireOwnNetwork();
  const folder = mkdtempSync(join(tmpdir(), 'portico-cluster-'));
  const path = (name: string) => join(folder, name);
  const [etcdPort, peerPort, port] = await freePorts(3);
  const [etcd, peer, server] = [
    `http://127.0.0.1:${etcdPort}`,
    `http://127.0.0.1:${peerPort}`,
    `https://${host}:${port}`,
  ];
  const token = randomUUID();
  const caFile = path('certs/apiserver.crt');
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  writeFileSync(path('accounts.key'), privateKey.export({ type: 'sec1', format: 'pem' }));
  writeFileSync(path('tokens.csv'), `${token},admin,admin,system:masters\n`);

  /** Writes a kubeconfig for a kubeconfig `user` entry, such as `{ token }`, and returns its path. */
  function kubeconfigFor(user: object, namespace = 'default'): string {
    const file = path(`kubeconfig-${randomUUID()}`);
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      'current-context': 'test',
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace } }],
      clusters: [{ name: 'test', cluster: { server, 'certificate-authority': caFile } }],
      users: [{ name: 'test', user }],
    };
    writeFileSync(file, JSON.stringify(config), { mode: 0o600 });
    return file;
  }

  const kubeconfig = kubeconfigFor({ token });
  const helmHomes = { HELM_CACHE_HOME: path('helm'), HELM_CONFIG_HOME: path('helm'), HELM_DATA_HOME: path('helm') };
  const env = { KUBECONFIG: kubeconfig, KUBECACHEDIR: path('kubectl-cache'), ...helmHomes };
  const kubectl = (...args: string[]) => run('kubectl', args, env);
  let killEtcd: (() => Promise<void>) | undefined;
  let killServer: (() => Promise<void>) | undefined;

  async function killApiServer(): Promise<void> {
    await killServer?.();
    killServer = undefined;
  }

  async function startApiServer(): Promise<void> {
    const flags = [
      `--etcd-servers=${etcd}`,
      `--cert-dir=${path('certs')}`,
      `--bind-address=${host}`,
      `--secure-port=${port}`,
      `--advertise-address=${NODE_ADDRESS}`,
      '--service-cluster-ip-range=10.96.0.0/16',
      `--token-auth-file=${path('tokens.csv')}`,
      '--authorization-mode=RBAC',
      `--service-account-key-file=${path('accounts.key')}`,
      `--service-account-signing-key-file=${path('accounts.key')}`,
      '--service-account-issuer=https://kubernetes.default.svc',
      '--enable-aggregator-routing',
      ...apiServerFlags,
    ];
    const answers = (resource: string) => answersOk(server + resource, token, caFile);
    const isReady = async () => (await answers('/readyz')) && answers('/api/v1/namespaces/default');
    killServer ??= await startDaemon('kube-apiserver', flags, path('kube-apiserver.log'), isReady);
  }

  async function callEtcd(method: string, body: object) {
    const response = await fetch(`${etcd}/v3/kv/${method}`, { method: 'POST', body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`etcd ${method}: ${await response.text()}`);
    return response.json();
  }

  async function stop(): Promise<void> {
    await killApiServer();
    await killEtcd?.();
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    const flags = [
      `--data-dir=${path('etcd')}`,
      '--unsafe-no-fsync',
      `--listen-client-urls=${etcd}`,
      `--advertise-client-urls=${etcd}`,
      `--listen-peer-urls=${peer}`,
    ];
    killEtcd = await startDaemon('etcd', flags, path('etcd.log'), async () => (await fetch(`${etcd}/health`)).ok);
    await startApiServer();
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    /** Scratch space, removed by `stop`. It holds the servers' logs. */
    folder,
    server,
    host,
    port,
    caFile,
    /** The administrator's, as is `kubeconfig`. */
    token,
    kubeconfig,
    kubeconfigFor,
    kubectl,
    helm: (...args: string[]) => run('helm', args, env),
    /** `kubectl apply` of YAML text, an object or a list of objects. */
    apply(objects: string | object | object[], ...flags: string[]): Promise<string> {
      const list = { apiVersion: 'v1', kind: 'List', items: [objects].flat(2) };
      return run(
        'kubectl',
        ['apply', '-f', '-', ...flags],
        env,
        typeof objects === 'string' ? objects : JSON.stringify(list),
      );
    },
    /** With SIGKILL. */
    killApiServer,
    /** On the same port, with the same data. */
    startApiServer,
    /** Drops etcd's history. */
    async compact(): Promise<void> {
      // A write first, since etcd refuses to compact twice at one revision.
      const { header } = await callEtcd('put', { key: btoa('/portico-test/compaction') });
      await callEtcd('compaction', { revision: header.revision, physical: true });
    },
    stop,
  };
}
