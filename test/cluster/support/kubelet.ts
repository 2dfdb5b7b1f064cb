// Plays the kubelet: turns a pod's first container into a command, with its volumes, variables and service account.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { BASE_PATH, containerCommand } from '../../../scripts/image/container.ts';
import { readInstructions } from '../../../scripts/image/dockerfile.ts';
import { startPortico } from '../../support/portico.ts';
import { type Api, adminApi } from './api.ts';
import type { Cluster } from './cluster.ts';

const ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';

export interface Image {
  /** Paths of this machine, by their paths inside. */
  files: Record<string, string>;
  entrypoint: string[];
}

/** The checkout's build. */
export const PORTICO_IMAGE: Image = {
  files: Object.fromEntries(['dist', 'node_modules', 'package.json'].map((one) => [`/app/${one}`, resolve(one)])),
  entrypoint: ['node', '/app/dist/cli/main.js'],
};

/** Rejects while a volume's Secret or ConfigMap is missing. Returns the paths of the empty volumes. */
async function writeVolumes(api: Api, { metadata: { namespace }, spec }, root: string): Promise<string[]> {
  function place(path: string, text: string, encoding: BufferEncoding = 'utf8') {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, encoding);
  }
  const scratch = [];
  for (const { name, mountPath } of spec.containers[0].volumeMounts ?? []) {
    const { emptyDir, configMap, secret } = spec.volumes.find((volume) => volume.name === name);
    if (emptyDir) scratch.push(mountPath);
    if (!configMap && !secret) continue;
    const source = { namespace, name: secret?.secretName ?? configMap.name };
    const { data = {} } = await api.get(secret ? 'Secret' : 'ConfigMap', source);
    mkdirSync(join(root, mountPath), { recursive: true });
    for (const { key, path = key } of (secret ?? configMap).items ?? Object.keys(data).map((key) => ({ key })))
      place(join(mountPath, path), data[key], secret ? 'base64' : 'utf8');
  }
  if (spec.automountServiceAccountToken) {
    place(`${ACCOUNT_FOLDER}/namespace`, namespace);
    place(`${ACCOUNT_FOLDER}/token`, await api.tokenOf({ namespace, name: spec.serviceAccountName }));
  }
  return scratch;
}

export async function podCommand(cluster: Cluster, pod, image: Image): Promise<string[]> {
  const { args = [], env = [] } = pod.spec.containers[0];
  const root = mkdtempSync(join(cluster.folder, 'pod-'));
  mkdirSync(join(root, 'app'));
  const scratch = await writeVolumes(adminApi(cluster), pod, root);
  const fields = { 'metadata.name': pod.metadata.name, 'metadata.namespace': pod.metadata.namespace };
  const variables = {
    PATH: BASE_PATH,
    KUBERNETES_SERVICE_HOST: cluster.host,
    KUBERNETES_SERVICE_PORT: `${cluster.port}`,
  };
  for (const { name, value, valueFrom } of env) variables[name] = value ?? fields[valueFrom?.fieldRef.fieldPath] ?? '';
  const expand = (text: string) => text.replace(/\$\((\w+)\)/g, (whole, key) => variables[key] ?? whole);
  return containerCommand({
    root,
    mounts: { ...image.files, [`${ACCOUNT_FOLDER}/ca.crt`]: cluster.caFile },
    scratch,
    user: readInstructions('.').findLast(({ name }) => name === 'USER').text,
    directory: '/app',
    variables,
    command: [...image.entrypoint, ...args.map(expand)],
  });
}

interface PodOptions {
  name?: string;
  /** They follow the Deployment's own. */
  moreArgs?: string[];
  /** False leaves `stop` to the caller, as in `beforeAll`. */
  stopWithTest?: boolean;
}

/**
 * Starts one pod of Portico's Deployment, on the test's own network. `id` is `NAMESPACE/NAME`. Resolves to what
 * `startPortico` does, and the pod's `container`.
 */
export async function runDeployment(cluster: Cluster, id: string, options: PodOptions = {}) {
  const [namespace, deployment] = id.split('/');
  const { name = `${deployment}-0`, moreArgs = [], stopWithTest } = options;
  const { spec } = (await adminApi(cluster).get('Deployment', { namespace, name: deployment })).spec.template;
  const [container] = spec.containers;
  const containers = [{ ...container, args: [...container.args, ...moreArgs] }];
  const pod = { metadata: { namespace, name }, spec: { ...spec, containers } };
  const command = await podCommand(cluster, pod, PORTICO_IMAGE);
  return { ...(await startPortico({ command, stopWithTest })), container };
}
