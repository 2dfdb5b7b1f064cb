// The chart, through the real helm.
import { parseAllDocuments } from 'yaml';
import type { Cluster } from './cluster.ts';
import { run } from './processes.ts';

export const CHART = 'charts/portico';

export const objectsIn = (yaml: string) => parseAllDocuments(yaml, { version: '1.1' }).map((one) => one.toJS());

/** What `helm template` gives, with no cluster and no CRDs. */
export async function render(values: object = {}) {
  const args = ['template', 'portico', CHART, '--set=crds.install=false', '--values=-'];
  return objectsIn(await run('helm', args, {}, JSON.stringify(values)));
}

/** `helm install` or `helm upgrade`. Resolves to what it prints, which ends with the notes. */
export function release(
  cluster: Cluster,
  verb: 'install' | 'upgrade' | 'upgrade --install',
  id: string,
  values: object = {},
) {
  const [namespace, name] = id.split('/');
  const settings = Object.entries(values).map(([key, value]) => `--set-json=${key}=${JSON.stringify(value)}`);
  return cluster.helm(...verb.split(' '), name, CHART, `--namespace=${namespace}`, ...settings);
}

export function restrictedNamespace(name: string) {
  const labels = {
    'pod-security.kubernetes.io/enforce': 'restricted',
    'pod-security.kubernetes.io/warn': 'restricted',
  };
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } };
}
