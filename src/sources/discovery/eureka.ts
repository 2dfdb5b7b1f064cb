// Eureka's REST API.
import { isObject } from '../../base/json.ts';
import type { RegistrySettings } from '../../model/discovery.ts';
import type { Fetch } from '../../model/remote.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { callRegistry, failingOver, joinUrl, member, toNodes, unexpected } from './registry.ts';

function isUp(instance: unknown): boolean {
  const overridden = member(instance, 'overriddenStatus') ?? member(instance, 'overriddenstatus') ?? 'UNKNOWN';
  return (overridden === 'UNKNOWN' ? member(instance, 'status') : overridden) === 'UP';
}

const enabled = (port: unknown): unknown =>
  String(member(port, '@enabled')) === 'true' ? member(port, '$') : undefined;

export function eurekaService(settings: RegistrySettings<'eureka'>, name: string): Fetch<UpstreamNode[]> {
  const { host, prefix, weight, fetch_interval, timeout } = settings;
  const timeoutMs = timeout.connect + timeout.send + timeout.read;
  const fromAny = failingOver<UpstreamNode[]>(host);
  const ask = async (server: string, signal: AbortSignal): Promise<UpstreamNode[]> => {
    const url = joinUrl(server, prefix, 'apps', encodeURIComponent(name));
    const reply = await callRegistry({ url, headers: { accept: 'application/json' }, timeoutMs, signal });
    if (reply.status === 404) return [];
    const application = member(reply.json, 'application');
    if (reply.status !== 200 || !isObject(application)) throw unexpected(server, reply);
    // Older servers write a list of one as its item.
    const listed = [application.instance]
      .flat()
      .filter(isUp)
      .map((instance) => ({
        host: member(instance, 'ipAddr'),
        port: enabled(member(instance, 'securePort')) ?? enabled(member(instance, 'port')),
        weight: member(member(instance, 'metadata'), 'weight'),
      }));
    return toNodes(listed, weight);
  };
  return async (signal) => ({ value: await fromAny((server) => ask(server, signal)), nextIn: fetch_interval * 1000 });
}
