// Consul's health API, and nodes that are kept in its key-value store.
import { isObject, messageOf, parseJson } from '../../base/json.ts';
import { consulFolder, type RegistrySettings } from '../../model/discovery.ts';
import type { Fetch, Fetched } from '../../model/remote.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { callRegistry, joinUrl, member, type RegistryReply, toNodes, unexpected } from './registry.ts';

type Settings = RegistrySettings<'consul' | 'consul_kv'>;
type Nodes = UpstreamNode[];

/** Consul takes 200 connections from one address. Further services are polled. */
const MOST_BLOCKING = 128;
/** Between blocking queries, so that a service that flaps does not keep the loop busy. */
const PAUSE = 250;
let blocking = 0;

/** One path on one server. Each call but the first waits until Consul has news of it. */
class Query {
  readonly server: string;
  /** The next call may block, and so can be made at once. */
  mayBlock = false;
  readonly #settings: Settings;
  readonly #url: string;
  #index = 0;

  constructor(settings: Settings, server: string, pathAndQuery: string) {
    this.#settings = settings;
    this.server = server;
    this.#url = `${joinUrl(server)}/v1/${pathAndQuery}`;
  }

  async send(signal: AbortSignal, waits: boolean): Promise<RegistryReply> {
    const { token, keepalive, timeout } = this.#settings;
    const blocks = waits && this.mayBlock && blocking < MOST_BLOCKING;
    const url = blocks ? `${this.#url}&index=${this.#index}&wait=${timeout.wait}s` : this.#url;
    // Consul adds up to a sixteenth to the wait.
    const timeoutMs = timeout.connect + timeout.read + (blocks ? Math.ceil(timeout.wait * 1063) : 0);
    this.mayBlock = false;
    blocking += Number(blocks);
    const reply = await callRegistry({
      url,
      headers: { 'x-consul-token': token || undefined },
      timeoutMs,
      signal,
    }).finally(() => {
      blocking -= Number(blocks);
    });
    this.#index = Number(reply.header('x-consul-index'));
    this.mayBlock = keepalive && this.#index > 0 && blocking < MOST_BLOCKING;
    return reply;
  }
}

function fetched({ default_service, weight, fetch_interval }: Settings, nodes: Nodes, watched?: Query): Fetched<Nodes> {
  return {
    value: nodes.length === 0 && default_service ? toNodes([default_service], weight) : nodes,
    nextIn: watched?.mayBlock ? PAUSE : fetch_interval * 1000,
  };
}

const byHost = (a: UpstreamNode, b: UpstreamNode): number => Number(a.host > b.host) - Number(a.host < b.host);
const byPort = (a: UpstreamNode, b: UpstreamNode): number => (a.port ?? 0) - (b.port ?? 0);
const ORDERS: Record<RegistrySettings<'consul'>['sort_type'], typeof byHost> = {
  origin: () => 0,
  host_sort: byHost,
  port_sort: byPort,
  combine_sort: (a, b) => byHost(a, b) || byPort(a, b),
};

async function healthyNodes(
  settings: RegistrySettings<'consul'>,
  query: Query,
  signal: AbortSignal,
  waits: boolean,
): Promise<Nodes> {
  const reply = await query.send(signal, waits);
  if (reply.status !== 200 || !Array.isArray(reply.json)) throw unexpected(query.server, reply);
  const listed = reply.json.flatMap((entry: unknown) => {
    const service = member(entry, 'Service');
    // A service with no address of its own has that of its machine.
    return isObject(service)
      ? { host: service.Address || member(member(entry, 'Node'), 'Address'), port: service.Port || 80 }
      : [];
  });
  return toNodes(listed, settings.weight).sort(ORDERS[settings.sort_type]);
}

/** The servers may be of one cluster or of several, so the first that has the service counts. */
export function consulService(settings: RegistrySettings<'consul'>, name: string): Fetch<Nodes> {
  if (name === 'consul' || settings.skip_services?.includes(name)) return async () => fetched(settings, []);
  const path = `health/service/${encodeURIComponent(name)}?passing=true`;
  const queries = settings.servers.map((server) => new Query(settings, server, path));
  /** The one that gave the present nodes. */
  let holder: Query | undefined;
  return async (signal) => {
    const failures = new Map<Query, string>();
    for (const query of new Set([...(holder ? [holder] : []), ...queries])) {
      try {
        const nodes = await healthyNodes(settings, query, signal, query === holder);
        if (nodes.length === 0 && queries.length > 1) continue;
        holder = query;
        return fetched(settings, nodes, query);
      } catch (error) {
        failures.set(query, messageOf(error));
      }
    }
    // That other clusters lack the service says nothing of the one that has it.
    if (failures.size === queries.length || (holder && failures.has(holder)))
      throw new Error([...failures.values()].join('; '));
    holder = undefined;
    return fetched(settings, []);
  };
}

/** Each key `FOLDER/HOST:PORT` is a node, and holds JSON. The name says which server to ask. */
export function consulKeys(settings: RegistrySettings<'consul_kv'>, name: string): Fetch<Nodes> {
  const place = consulFolder(settings, name);
  if (!place || settings.skip_keys?.includes(place.folder)) return async () => fetched(settings, []);
  const { server, folder } = place;
  const query = new Query(settings, server, `kv/${folder.split('/').map(encodeURIComponent).join('/')}?recurse=true`);
  return async (signal) => {
    const reply = await query.send(signal, true);
    const entries = reply.status === 404 && reply.header('x-consul-index') ? [] : reply.status === 200 && reply.json;
    if (!Array.isArray(entries)) throw unexpected(server, reply);
    const listed = entries.flatMap((entry: unknown) => {
      const [, host, port] = /^\[?([^/\]]+)\]?:(\d+)$/.exec(String(member(entry, 'Key')).slice(folder.length)) ?? [];
      const value = parseJson(Buffer.from(String(member(entry, 'Value') ?? ''), 'base64').toString());
      return isObject(value) && String(value.check_status) !== 'false' ? { host, port, weight: value.weight } : [];
    });
    return fetched(settings, toNodes(listed, settings.weight), query);
  };
}
