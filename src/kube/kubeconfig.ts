// Tokens and client certificates are read here, since loading @kubernetes/client-node costs tens of megabytes. It is
// loaded only for what it alone can do: exec plugins, auth providers and proxies.

import { readFile } from 'node:fs/promises';
import type { OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import { dirname, resolve } from 'node:path';
import { decodeText } from '../base/decode.ts';
import { isObject, type JsonObject, messageOf } from '../base/json.ts';
import { loadYaml } from '../base/yaml.ts';
import { bearerFromFile, type Credentials } from './credentials.ts';

interface ConfigFile {
  file: string;
  config: JsonObject;
}

const PATH_FIELDS = ['certificate-authority', 'client-certificate', 'client-key', 'tokenFile'];

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);
const textsOf = (value: unknown): string[] => (Array.isArray(value) ? value.map(String) : []);

async function readConfig(file: string): Promise<ConfigFile> {
  try {
    const config = loadYaml(decodeText(await readFile(file)).text, 'kubernetes');
    return { file, config: isObject(config) ? config : {} };
  } catch (error) {
    throw new Error(`kubeconfig ${file}: ${messageOf(error)}`);
  }
}

/** The first file that has the name wins. Its relative paths start at that file's folder. */
function lookUp(configs: readonly ConfigFile[], kind: 'context' | 'cluster' | 'user', name: unknown): JsonObject {
  for (const { file, config } of configs) {
    const list = config[`${kind}s`];
    const named = (Array.isArray(list) ? list : []).filter(isObject).find((item) => item.name === name);
    if (!named) continue;
    const entry = isObject(named[kind]) ? named[kind] : {};
    for (const field of PATH_FIELDS)
      if (textOf(entry[field])) entry[field] = resolve(dirname(file), String(entry[field]));
    if (isObject(entry.exec) && textOf(entry.exec.command)?.includes('/')) {
      entry.exec.command = resolve(dirname(file), String(entry.exec.command));
    }
    return entry;
  }
  const cause = name === undefined ? `no ${kind} is chosen` : `there is no ${kind} named ${JSON.stringify(name)}`;
  throw new Error(`kubeconfig ${configs.map(({ file }) => file).join(', ')}: ${cause}`);
}

async function pemOf(entry: JsonObject, field: string): Promise<Buffer | undefined> {
  const [inline, file] = [textOf(entry[`${field}-data`]), textOf(entry[field])];
  if (inline) return Buffer.from(inline, 'base64');
  return file === undefined ? undefined : readFile(file);
}

async function headersOf(user: JsonObject): Promise<OutgoingHttpHeaders> {
  const headers: OutgoingHttpHeaders = {};
  const [tokenFile, token] = [textOf(user.tokenFile), textOf(user.token)];
  if (tokenFile) headers.authorization = await bearerFromFile(tokenFile);
  else if (token) headers.authorization = `Bearer ${token}`;
  else if (user.username)
    headers.authorization = `Basic ${Buffer.from(`${user.username}:${user.password}`).toString('base64')}`;

  if (user.as) headers['impersonate-user'] = String(user.as);
  if (user['as-uid']) headers['impersonate-uid'] = String(user['as-uid']);
  if (user['as-groups']) headers['impersonate-group'] = textsOf(user['as-groups']);
  for (const [name, values] of Object.entries(isObject(user['as-user-extra']) ? user['as-user-extra'] : {})) {
    headers[`impersonate-extra-${encodeURIComponent(name)}`] = textsOf(values);
  }
  return headers;
}

interface Delegate {
  /** Adds what exec plugins, auth providers and proxies need to a request. */
  complete(options: RequestOptions): Promise<void>;
  forget(): void;
}

async function delegate(cluster: JsonObject, user: JsonObject): Promise<Delegate> {
  const { KubeConfig } = await import('@kubernetes/client-node/dist/config.js');
  const name = 'current';
  const text = JSON.stringify({
    'current-context': name,
    contexts: [{ name, context: { cluster: name, user: name } }],
    clusters: [{ name, cluster }],
    users: [{ name, user: { exec: user.exec, 'auth-provider': user['auth-provider'] } }],
  });
  const load = (): InstanceType<typeof KubeConfig> => {
    const loaded = new KubeConfig();
    loaded.loadFromString(text);
    return loaded;
  };
  let config = load();
  return {
    async complete(options): Promise<void> {
      await config.applyToHTTPSOptions(options);
      // Its agent is new each time, and would open a connection for each request.
      if (!cluster['proxy-url']) delete options.agent;
    },
    // The library keeps an exec plugin's token until it expires, even if it is revoked.
    forget(): void {
      if (user.exec) config = load();
    },
  };
}

export async function kubeconfigCredentials(files: readonly string[]): Promise<Credentials> {
  const configs = await Promise.all(files.map(readConfig));
  const context = lookUp(configs, 'context', configs.map(({ config }) => config['current-context']).find(textOf));
  const cluster = lookUp(configs, 'cluster', context.cluster);
  const user = context.user ? lookUp(configs, 'user', context.user) : {};
  const server = textOf(cluster.server) ?? '';
  if (!/^https?:\/\//.test(server) || !URL.canParse(server)) {
    throw new Error(`kubeconfig: the server of cluster ${JSON.stringify(context.cluster)} is not an http or https URL`);
  }
  const delegated =
    user.exec || user['auth-provider'] || cluster['proxy-url'] ? await delegate(cluster, user) : undefined;

  return {
    server,
    namespace: textOf(context.namespace) ?? 'default',
    async authorize(): Promise<RequestOptions> {
      const options: RequestOptions = {
        ca: await pemOf(cluster, 'certificate-authority'),
        cert: await pemOf(user, 'client-certificate'),
        key: await pemOf(user, 'client-key'),
        servername: textOf(cluster['tls-server-name']),
        rejectUnauthorized: cluster['insecure-skip-tls-verify'] !== true,
        headers: await headersOf(user),
      };
      await delegated?.complete(options);
      return options;
    },
    forget: delegated?.forget,
  };
}
