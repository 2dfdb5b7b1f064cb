// Plays the kubelet: starts one pod of a Deployment that the API server holds, with the checkout's build as its image.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BASE_PATH, containerCommand } from '../../../scripts/image/container.ts';
import { readInstructions } from '../../../scripts/image/dockerfile.ts';
import { startPortico } from '../../support/portico.ts';
import type { Cluster } from './cluster.ts';

const ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';
const IMAGE_FILES = Object.fromEntries(
  ['dist', 'node_modules', 'package.json'].map((one) => [`/app/${one}`, resolve(one)]),
);

interface PodOptions {
  name?: string;
  /** They follow the Deployment's own. */
  moreArgs?: string[];
  /** False leaves `stop` to the caller, as in `beforeAll`. */
  stopWithTest?: boolean;
}

/** `id` is `NAMESPACE/NAME`. Resolves to what `startPortico` does, and the pod's `container`. */
export async function runDeployment(cluster: Cluster, id: string, options: PodOptions = {}) {
  const [namespace, deployment] = id.split('/');
  const { name = `${deployment}-0`, moreArgs = [], stopWithTest } = options;
  const kubectl = (...args: string[]) => cluster.kubectl(`--namespace=${namespace}`, ...args);
  const get = async (kind, name) => JSON.parse(await kubectl('get', kind, name, '--output=json'));
  const pod = (await get('deployment', deployment)).spec.template.spec;
  const [container] = pod.containers;
  const root = mkdtempSync(join(cluster.folder, 'pod-'));

  function place(folder: string, files: Record<string, string>, encoding: BufferEncoding = 'utf8') {
    mkdirSync(join(root, folder), { recursive: true });
    for (const [file, text] of Object.entries(files)) writeFileSync(join(root, folder, file), text, encoding);
  }

  const scratch = [];
  for (const { name, mountPath } of container.volumeMounts) {
    const { emptyDir, configMap, secret } = pod.volumes.find((volume) => volume.name === name);
    if (emptyDir) scratch.push(mountPath);
    else if (configMap) place(mountPath, (await get('configmap', configMap.name)).data);
    else place(mountPath, (await get('secret', secret.secretName)).data, 'base64');
  }
  if (pod.automountServiceAccountToken) {
    place(ACCOUNT_FOLDER, { namespace, token: await kubectl('create', 'token', pod.serviceAccountName) });
  }

  const fields = { 'metadata.name': name, 'metadata.namespace': namespace };
  const variables = {
    PATH: BASE_PATH,
    KUBERNETES_SERVICE_HOST: '127.0.0.1',
    KUBERNETES_SERVICE_PORT: `${cluster.port}`,
  };
  for (const { name, value, valueFrom } of container.env)
    variables[name] = value ?? fields[valueFrom.fieldRef.fieldPath];
  const args = container.args.map((text) => text.replace(/\$\((\w+)\)/g, (whole, key) => variables[key] ?? whole));

  const command = containerCommand({
    root,
    mounts: { ...IMAGE_FILES, [`${ACCOUNT_FOLDER}/ca.crt`]: cluster.caFile },
    scratch,
    user: readInstructions('.').findLast(({ name }) => name === 'USER').text,
    directory: '/app',
    variables,
    command: ['node', '/app/dist/cli/main.js', ...args, ...moreArgs],
  });
  return { ...(await startPortico({ command, stopWithTest })), container };
}
