// Version 1 of Nacos's open API.
import { createHmac } from 'node:crypto';
import type { RegistrySettings, ServiceRequest } from '../../model/discovery.ts';
import type { Fetch } from '../../model/remote.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { callRegistry, failingOver, joinUrl, member, toNodes, unexpected } from './registry.ts';

type Settings = RegistrySettings<'nacos'>;

/** By server. All services share one, until it is refused. */
const accessTokens = new Map<string, Promise<string>>();

const timeoutOf = ({ timeout }: Settings): number => timeout.connect + timeout.send + timeout.read;

/** As in APISIX, the password is not escaped, and ends at the last `@`. */
function splitServer(server: string): { address: string; login?: Record<string, string> } {
  const [, scheme, username = '', password = '', rest] = /^(https?:\/\/)([^:]*):(.*)@(.*)$/.exec(server) ?? [];
  return scheme ? { address: `${scheme}${rest}`, login: { username, password } } : { address: server };
}

async function signIn(settings: Settings, address: string, login: Record<string, string>): Promise<string> {
  const reply = await callRegistry({
    url: joinUrl(address, settings.prefix, 'auth/login'),
    method: 'POST',
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: new URLSearchParams(login).toString(),
    timeoutMs: timeoutOf(settings),
    idempotent: true,
  });
  const token = member(reply.json, 'accessToken');
  if (reply.status === 200 && typeof token === 'string') return token;
  throw new Error(`at sign-in, ${unexpected(address, reply).message}`);
}

/** For Alibaba Cloud's hosted Nacos. */
function signature({ access_key, secret_key }: Settings, group: string, name: string): Record<string, string> {
  if (access_key === '' || secret_key === '') return {};
  const data = `${Date.now()}@@${group}@@${name}`;
  return { ak: access_key, data, signature: createHmac('sha1', secret_key).update(data).digest('base64') };
}

export function nacosService(
  settings: Settings,
  name: string,
  { namespace, group, isGrpc }: NonNullable<ServiceRequest['nacos']>,
): Fetch<UpstreamNode[]> {
  const fromAny = failingOver<UpstreamNode[]>(settings.host);
  const ask = async (server: string, signal: AbortSignal): Promise<UpstreamNode[]> => {
    const { address, login } = splitServer(server);
    const asked = { serviceName: name, namespaceId: namespace, groupName: group, healthyOnly: 'true' };
    const query = new URLSearchParams({ ...asked, ...signature(settings, group, name) });
    if (login) {
      const token = accessTokens.get(server) ?? signIn(settings, address, login);
      accessTokens.set(server, token);
      token.catch(() => accessTokens.delete(server));
      query.set('accessToken', await token);
    }
    const url = `${joinUrl(address, settings.prefix, 'ns/instance/list')}?${query}`;
    const reply = await callRegistry({ url, timeoutMs: timeoutOf(settings), signal });
    // The token may have expired, so the next try signs in again.
    if (reply.status === 401 || reply.status === 403) accessTokens.delete(server);
    const hosts = member(reply.json, 'hosts');
    if (reply.status !== 200 || !Array.isArray(hosts)) throw unexpected(address, reply);
    const listed = hosts
      .filter((host: unknown) => member(host, 'enabled') !== false)
      .map((host: unknown) => ({
        host: member(host, 'ip'),
        port: (isGrpc && member(member(host, 'metadata'), 'gRPC_port')) || member(host, 'port'),
        weight: member(host, 'weight'),
      }));
    return toNodes(listed, settings.weight);
  };
  return async (signal) => ({
    value: await fromAny((server) => ask(server, signal)),
    nextIn: settings.fetch_interval * 1000,
  });
}
