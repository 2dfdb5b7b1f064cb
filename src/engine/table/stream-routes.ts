import { bySeniority, type Entity } from '../../model/entity.ts';
import type { ListenerKind } from '../../model/listener.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import type { PluginFactory } from '../plugins/factory.ts';
import { HostIndex } from '../router/host-index.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import type { Owner } from './owners.ts';
import { StreamChain } from './stream-chain.ts';

type StreamListener = ListenerKind | 'udp';
type Service = Owner<Entity<'services'>>;

export interface CompiledStreamRoute {
  readonly entity: Entity<'stream_routes'>;
  readonly remote: AddressSet | undefined;
  readonly local: AddressSet | undefined;
  readonly upstreamId: string | undefined;
  readonly chain: StreamChain;
  readonly releaseUpstream: (() => void) | undefined;
}

interface StreamRouteServices {
  readonly factory: PluginFactory;
  readonly upstreams: UpstreamRegistry;
  serviceOf(id: string): Service | undefined;
}

const rangeOf = (address: string | undefined): AddressSet | undefined =>
  address === undefined ? undefined : new AddressSet([address]);

function coversAddresses({ entity, remote, local }: CompiledStreamRoute, connection: Connection): boolean {
  const { server_port = connection.localPort } = entity.value;
  return (
    server_port === connection.localPort &&
    remote?.has(connection.remoteAddress) !== false &&
    local?.has(connection.localAddress) !== false
  );
}

function suits({ entity: { value } }: CompiledStreamRoute, listener: StreamListener): boolean {
  const { transport, sni, tls_passthrough: passes = false } = value;
  if (listener === 'udp') return transport !== 'tcp' && sni === undefined && !passes;
  if (transport === 'udp') return false;
  if (listener === 'tcp') return sni === undefined || passes;
  return listener === 'tls' || (passes && sni !== undefined);
}

interface Index {
  readonly bySni: HostIndex<CompiledStreamRoute[]>;
  /** The routes that need the hello of a connection whose TLS does not end here. */
  readonly passthrough: CompiledStreamRoute[];
}

/** The stream routes. Those with an SNI are tried first, the most exact first, and ties go to the older. */
export class StreamRoutes {
  readonly #services: StreamRouteServices;
  readonly #routes = new Map<string, CompiledStreamRoute>();
  #index: Index | undefined;

  constructor(services: StreamRouteServices) {
    this.#services = services;
  }

  set(entity: Entity<'stream_routes'>): void {
    const { factory, upstreams, serviceOf } = this.#services;
    const { remote_addr, server_addr, service_id, upstream, upstream_id, plugins } = entity.value;
    const [remote, local] = [rangeOf(remote_addr), rangeOf(server_addr)];
    const service = service_id === undefined ? undefined : serviceOf(String(service_id));
    const lacksService = service_id !== undefined && service === undefined;
    const closed = entity.value.closed ?? (lacksService ? `services/${service_id} does not exist` : undefined);
    const inlineId = `stream_routes/${entity.id}#upstream`;
    const releaseUpstream = upstream_id === undefined && upstream ? upstreams.hold(inlineId, upstream) : undefined;
    const upstreamId = upstream_id?.toString() ?? (upstream ? inlineId : service?.upstream?.id);
    const chain = new StreamChain(factory, entity, { ...service?.entity.value.plugins, ...plugins }, closed);
    this.delete(entity.id);
    this.#routes.set(entity.id, { entity, remote, local, upstreamId, chain, releaseUpstream });
  }

  entities(): Entity<'stream_routes'>[] {
    return Array.from(this.#routes.values(), ({ entity }) => entity);
  }

  has(id: string): boolean {
    return this.#routes.has(id);
  }

  delete(id: string): void {
    const route = this.#routes.get(id);
    route?.chain.release();
    route?.releaseUpstream?.();
    this.#routes.delete(id);
    this.#index = undefined;
  }

  clear(): void {
    for (const id of [...this.#routes.keys()]) this.delete(id);
  }

  onServiceChanged(id: string): void {
    for (const { entity } of [...this.#routes.values()])
      if (entity.value.service_id?.toString() === id) this.set(entity);
  }

  isCurrent(route: CompiledStreamRoute): boolean {
    return this.#routes.get(route.entity.id) === route;
  }

  match(listener: StreamListener, connection: Connection, serverName?: string): CompiledStreamRoute | undefined {
    const { bySni } = this.#indexed;
    let found: CompiledStreamRoute | undefined;
    const take = (routes: readonly CompiledStreamRoute[]): boolean => {
      found = routes.find((route) => suits(route, listener) && coversAddresses(route, connection));
      return found !== undefined;
    };
    if (serverName === undefined) take(bySni.get('') ?? []);
    else bySni.search(serverName, { take });
    return found;
  }

  /** Whether a route might pass this connection through by its SNI. */
  awaitsHello(connection: Connection, mustNamePort: boolean): boolean {
    return this.#indexed.passthrough.some(
      (route) => coversAddresses(route, connection) && (!mustNamePort || route.entity.value.server_port !== undefined),
    );
  }

  /** Built at the first connection after a change, so that a batch costs one sort. */
  get #indexed(): Index {
    if (this.#index) return this.#index;
    const routes = [...this.#routes.values()].sort((a, b) => bySeniority(a.entity, b.entity));
    const bySni = new HostIndex<CompiledStreamRoute[]>();
    for (const route of routes) {
      const pattern = route.entity.value.sni?.toLowerCase() ?? '';
      const rivals = bySni.get(pattern);
      if (rivals) rivals.push(route);
      else bySni.set(pattern, [route]);
    }
    this.#index = { bySni, passthrough: routes.filter((route) => suits(route, 'https')) };
    return this.#index;
  }
}
