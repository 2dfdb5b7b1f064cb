// manifests/: the chart with its default values, for kubectl. Its CRDs come from crds.ts, which needs no helm.
import { spawnSync } from 'node:child_process';
import { parseAllDocuments } from 'yaml';
import type { Generator } from '../generate.ts';
import { NEVER_DELETED } from './kubernetes/retention.ts';
import { GENERATED, toYaml } from './kubernetes/yaml.ts';

const NAME = 'portico';
const HELM_LABELS = ['app.kubernetes.io/managed-by', 'helm.sh/chart'];

const NAMESPACE = {
  apiVersion: 'v1',
  kind: 'Namespace',
  metadata: {
    name: NAME,
    // It holds the Admin API's objects.
    annotations: NEVER_DELETED,
    labels: { 'pod-security.kubernetes.io/enforce': 'restricted', 'pod-security.kubernetes.io/warn': 'restricted' },
  },
};

const KUSTOMIZATION = {
  apiVersion: 'kustomize.config.k8s.io/v1beta1',
  kind: 'Kustomization',
  resources: ['crds.yaml', 'namespace.yaml', 'portico.yaml'],
};

/** Nothing where helm is not installed. */
function renderChart(): unknown[] | undefined {
  const args = ['template', NAME, 'charts/portico', '--namespace', NAME, '--set', 'crds.install=false'];
  const { error, status, stdout, stderr } = spawnSync('helm', args, { encoding: 'utf8' });
  if (error && 'code' in error && error.code === 'ENOENT') return undefined;
  if (status !== 0) throw error ?? new Error(`helm template: ${stderr}`);
  return parseAllDocuments(stdout, { version: '1.1' }).map((document) => {
    for (const label of HELM_LABELS) document.deleteIn(['metadata', 'labels', label]);
    return document.toJS();
  });
}

const generate: Generator = () => {
  const objects = renderChart();
  if (!objects) console.error('manifests/portico.yaml was skipped: helm is not on PATH');
  return {
    // With no extension, so that `kubectl apply -f manifests` passes over it.
    'manifests/Kustomization': GENERATED + toYaml(KUSTOMIZATION),
    'manifests/namespace.yaml': GENERATED + toYaml(NAMESPACE),
    ...(objects && { 'manifests/portico.yaml': GENERATED + toYaml(...objects) }),
  };
};

export default generate;
