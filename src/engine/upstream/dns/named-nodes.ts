import { isIP } from 'node:net';
import { listNodes, type Upstream, type UpstreamNode } from '../../../model/upstream.ts';
import type { Place } from '../node.ts';
import { preferredAddresses } from './families.ts';
import type { NameRecord } from './lookup.ts';
import type { NameService, WatchedName } from './names.ts';

/** Just below the priority of its node, and above the next one. */
const STANDING_BY = 0.5;

const isDiscovered = (config: Upstream): boolean => config.discovery_type === 'dns';

export function hasNames(config: Upstream): boolean {
  const { nodes } = config;
  return isDiscovered(config) || (Array.isArray(nodes) ? nodes : listNodes(nodes)).some(({ host }) => !isIP(host));
}

/** The nodes as written. A node that is alone serves whatever its weight. */
export function writtenNodes(config: Upstream): UpstreamNode[] {
  const nodes = listNodes(isDiscovered(config) ? { [config.service_name ?? '']: 1 } : config.nodes);
  return nodes.length === 1 ? nodes.map((node) => ({ ...node, weight: node.weight || 1 })) : nodes;
}

/** The addresses of a name share its weight. SRV records bring their own, and count priority the other way. */
function placesOf({ host: name, port, weight, priority = 0 }: UpstreamNode, records: readonly NameRecord[]): Place[] {
  const preferred = preferredAddresses(records.map(({ address }) => address));
  return records.map(({ address, service }) => ({
    host: address,
    name: service?.target ?? name,
    port: port ?? (service?.port || undefined),
    weight: service?.share ?? weight / preferred.size,
    priority: priority - (service?.priority ?? 0) - (preferred.has(address) ? 0 : STANDING_BY),
  }));
}

/** The current addresses of one configuration that has names in it. */
export class NamedNodes {
  readonly #service: NameService;
  readonly #nodes: readonly { node: UpstreamNode; watched: WatchedName | undefined }[];
  readonly #listener: () => void;

  constructor(config: Upstream, service: NameService, onChange: () => void) {
    this.#service = service;
    // Its own function, since the next configuration watches the same names before this one lets go.
    this.#listener = () => onChange();
    this.#nodes = writtenNodes(config).map((node) => ({
      node,
      watched: isIP(node.host) ? undefined : service.watch(node.host, isDiscovered(config), this.#listener),
    }));
  }

  /** Some name has not had its first answer. */
  get isResolving(): boolean {
    return this.#nodes.some(({ watched }) => watched !== undefined && watched.records === undefined);
  }

  places(): Place[] {
    return this.#nodes.flatMap(({ node, watched }) => (watched ? placesOf(node, watched.records ?? []) : [node]));
  }

  close(): void {
    for (const { watched } of this.#nodes) if (watched) this.#service.unwatch(watched, this.#listener);
  }
}
