// Where the API server is, and how to prove who we are.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { isIPv6 } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

export const SERVICE_ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';

export interface Credentials {
  server: string;
  /** The pod's namespace, or the context's. */
  namespace: string;
  /** The TLS options and headers for one request. Tokens and certificates rotate, so it is called for each. */
  authorize(): Promise<RequestOptions>;
  /** Drops what `authorize` has cached, which the server has refused. */
  forget?(): void;
}

export async function bearerFromFile(file: string): Promise<string> {
  return `Bearer ${(await readFile(file, 'utf8')).trim()}`;
}

export async function serviceAccountCredentials(host: string, port: string, folder: string): Promise<Credentials> {
  if (!existsSync(join(folder, 'token'))) {
    throw new Error(`no service account token in ${folder}; set automountServiceAccountToken, or pass --kubeconfig`);
  }
  return {
    server: `https://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    namespace: (await readFile(join(folder, 'namespace'), 'utf8')).trim(),
    authorize: async () => ({
      ca: await readFile(join(folder, 'ca.crt')),
      headers: { authorization: await bearerFromFile(join(folder, 'token')) },
    }),
  };
}

/** In order: the given kubeconfig, `KUBECONFIG`, the pod's service account, `~/.kube/config`. */
export async function findCredentials(kubeconfig: string | undefined): Promise<Credentials> {
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  const named = kubeconfig || KUBECONFIG;
  if (!named && host) return serviceAccountCredentials(host, port, SERVICE_ACCOUNT_FOLDER);

  const candidates = named || join(homedir(), '.kube', 'config');
  const files = candidates.split(delimiter).filter((file) => existsSync(file));
  if (files.length === 0) {
    const advice = named ? '' : ', and this is not a pod; pass --kubeconfig, or --manifests to run from files';
    throw new Error(`there is no kubeconfig at ${candidates}${advice}`);
  }
  const { kubeconfigCredentials } = await import('./kubeconfig.ts');
  return kubeconfigCredentials(files);
}
