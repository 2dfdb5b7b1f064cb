import { bySeniority, type Entity } from '../../model/entity.ts';
import type { ListenerProtocol } from '../../model/listener.ts';
import { isSubordinate } from '../../model/xrpc.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import type { PluginFactory } from '../plugins/factory.ts';
import { HostIndex } from '../router/host-index.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import type { Owner } from './owners.ts';
import { StreamChain } from './stream-chain.ts';
import { Targets } from './targets.ts';
import type { VirtualHost } from './virtual-host.ts';

type Service = Owner<Entity<'services'>>;

export interface CompiledStreamRoute {
  readonly entity: Entity<'stream_routes'>;
  readonly remote: AddressSet | undefined;
  readonly local: AddressSet | undefined;
  readonly upstreamId: string | undefined;
  readonly targets: Targets<StreamChain> | undefined;
  readonly chain: StreamChain;
  readonly releaseUpstream: (() => void) | undefined;
}

/** A route, and the Gateway listener through which it was reached. */
export interface StreamMatch {
  readonly route: CompiledStreamRoute;
  readonly listener: Entity<'listeners'> | undefined;
  /** TLS is left to the backend. */
  readonly isPassthrough: boolean;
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

function suits({ entity: { value } }: CompiledStreamRoute, listener: ListenerProtocol): boolean {
  const { transport, tls_passthrough: passes = false } = value;
  const sni = value.sni ?? value.snis;
  if (listener === 'udp') return transport !== 'tcp' && sni === undefined && !passes;
  if (transport === 'udp') return false;
  if (listener === 'tcp') return sni === undefined || passes;
  return listener === 'tls' || (passes && sni !== undefined);
}

const byAge = (a: StreamMatch, b: StreamMatch): number => bySeniority(a.route.entity, b.route.entity);

function indexBySni(matches: StreamMatch[]): HostIndex<StreamMatch[]> {
  const bySni = new HostIndex<StreamMatch[]>();
  for (const match of matches.sort(byAge)) {
    const { sni = '', snis = [] } = match.route.entity.value;
    for (const pattern of (snis.length > 0 ? snis : [sni]).map((name) => name.toLowerCase())) {
      const rivals = bySni.get(pattern);
      if (rivals) rivals.push(match);
      else bySni.set(pattern, [match]);
    }
  }
  return bySni;
}

function search(
  bySni: HostIndex<StreamMatch[]>,
  serverName: string | undefined,
  fits: (route: CompiledStreamRoute) => boolean,
): StreamMatch | undefined {
  let found: StreamMatch | undefined;
  const take = (matches: readonly StreamMatch[]): boolean => {
    found = matches.find(({ route }) => fits(route));
    return found !== undefined;
  };
  if (serverName === undefined) take(bySni.get('') ?? []);
  else bySni.search(serverName, { take });
  return found;
}

interface Index {
  /** The routes that name no listener. */
  readonly bySni: HostIndex<StreamMatch[]>;
  /** Those of them that need the hello of a connection whose TLS does not end here. */
  readonly passthrough: CompiledStreamRoute[];
  readonly byListener: Map<string, CompiledStreamRoute[]>;
  /** Each is built at its first connection. */
  readonly byVirtualHost: WeakMap<VirtualHost, HostIndex<StreamMatch[]>>;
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
    const { remote_addr, server_addr, service_id, upstream, upstream_id, plugins, protocol } = entity.value;
    const [remote, local] = [rangeOf(remote_addr), rangeOf(server_addr)];
    const service = service_id === undefined ? undefined : serviceOf(String(service_id));
    const lacksService = service_id !== undefined && service === undefined;
    const closed = entity.value.closed ?? (lacksService ? `services/${service_id} does not exist` : undefined);
    const inlineId = `stream_routes/${entity.id}#upstream`;
    const releaseUpstream = upstream_id === undefined && upstream ? upstreams.hold(inlineId, upstream) : undefined;
    const upstreamId = upstream_id?.toString() ?? (upstream ? inlineId : service?.upstream?.id);
    const written = { ...service?.entity.value.plugins, ...plugins };
    const chain = new StreamChain(factory, entity, written, closed, protocol?.logger);
    const targets =
      entity.value.targets &&
      new Targets(
        entity,
        entity.value.targets,
        (owner, own) => new StreamChain(factory, owner, own.plugins ?? {}, own.closed),
      );
    this.delete(entity.id);
    this.#routes.set(entity.id, { entity, remote, local, upstreamId, targets, chain, releaseUpstream });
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
    for (const { plugins } of route?.targets?.all ?? []) plugins.release();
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

  /** Among the routes that name no listener, on a flag's port. */
  match(protocol: ListenerProtocol, connection: Connection, serverName?: string): StreamMatch | undefined {
    return search(
      this.#indexed.bySni,
      serverName,
      (route) => suits(route, protocol) && coversAddresses(route, connection),
    );
  }

  /** Among the routes of Gateway listeners. */
  matchOn(virtualHost: VirtualHost | undefined, connection: Connection, serverName?: string): StreamMatch | undefined {
    if (virtualHost === undefined) return undefined;
    const { byListener, byVirtualHost } = this.#indexed;
    let bySni = byVirtualHost.get(virtualHost);
    if (bySni === undefined) {
      const matchesOf = (listener: Entity<'listeners'>): StreamMatch[] => {
        const { protocol, passthrough = false } = listener.value;
        const routes = protocol === 'http' || protocol === 'https' ? undefined : byListener.get(listener.id);
        return (routes ?? []).map((route) => ({ route, listener, isPassthrough: passthrough }));
      };
      bySni = indexBySni(virtualHost.listeners.flatMap(matchesOf));
      byVirtualHost.set(virtualHost, bySni);
    }
    return search(bySni, serverName, (route) => coversAddresses(route, connection));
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
    const ofFlags: StreamMatch[] = [];
    const byListener = new Map<string, CompiledStreamRoute[]>();
    for (const route of this.#routes.values()) {
      if (isSubordinate(route.entity.value)) continue;
      const { listeners, tls_passthrough: isPassthrough = false } = route.entity.value;
      if (listeners === undefined) ofFlags.push({ route, listener: undefined, isPassthrough });
      for (const id of listeners ?? []) byListener.get(id)?.push(route) ?? byListener.set(id, [route]);
    }
    const passthrough = ofFlags.map(({ route }) => route).filter((route) => suits(route, 'https'));
    this.#index = { bySni: indexBySni(ofFlags), passthrough, byListener, byVirtualHost: new WeakMap() };
    return this.#index;
  }
}
