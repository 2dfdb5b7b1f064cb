// What the clients of all registries share.
import { isIPv6 } from 'node:net';
import { isObject, messageOf, parseJson } from '../../base/json.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { callService, type ServiceCall } from '../../sdk/http-client.ts';

const MOST_NODES = 10_000;
const MOST_WEIGHT = 1_000_000;
const REPLY_LIMIT = 16 * 2 ** 20;

export const member = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);

export const joinUrl = (...parts: string[]): string =>
  parts
    .map((part) => part.replace(/^\/+|\/+$/g, ''))
    .filter(Boolean)
    .join('/');

export interface RegistryReply {
  status: number;
  json: unknown;
  header(name: string): string | undefined;
}

/** An error names the server by its host alone, since the rest of a URL may hold credentials. */
export async function callRegistry(call: ServiceCall): Promise<RegistryReply> {
  try {
    const { status, headers, body } = await callService({ replyLimit: REPLY_LIMIT, ...call });
    return { status, json: parseJson(body.toString()), header: (name) => headers.get(name) };
  } catch (error) {
    throw new Error(`${hostOf(call.url)}: ${messageOf(error)}`);
  }
}

const hostOf = (url: string | URL): string => (URL.canParse(String(url)) ? new URL(url).host : 'a malformed address');

export const unexpected = (server: string, { status }: RegistryReply): Error =>
  new Error(`${hostOf(server)} answered ${status}${status === 200 ? ' with a body that is not understood' : ''}`);

/** Registries write numbers as text, and weights as fractions. A malformed node is left out, as is a repeated one. */
export function toNodes(
  listed: { host: unknown; port: unknown; weight?: unknown }[],
  usualWeight: number,
): UpstreamNode[] {
  const nodes = new Map<string, UpstreamNode>();
  for (const { host, ...rest } of listed) {
    const [port, given] = [Number(rest.port), Number(rest.weight ?? usualWeight)];
    if (typeof host !== 'string' || !(/^[\w.-]{1,253}$/.test(host) || isIPv6(host))) continue;
    if (!Number.isInteger(port) || port < 1 || port > 65535) continue;
    const weight = given >= 0 ? Math.min(Math.ceil(given), MOST_WEIGHT) : usualWeight;
    if (nodes.size < MOST_NODES) nodes.set(`${host} ${port}`, { host, port, weight });
  }
  return [...nodes.values()];
}

/** For the servers of one cluster: asks the one that last answered, then the others. */
export function failingOver<Value>(
  servers: readonly string[],
): (ask: (server: string) => Promise<Value>) => Promise<Value> {
  let order = servers;
  return async (ask) => {
    const failures: string[] = [];
    for (const server of order) {
      try {
        const value = await ask(server);
        order = [server, ...order.filter((other) => other !== server)];
        return value;
      } catch (error) {
        failures.push(messageOf(error));
      }
    }
    throw new Error(failures.join('; '));
  };
}
