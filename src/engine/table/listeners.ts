import type { Logger } from '../../base/logger.ts';
import { bySeniority, type Entity } from '../../model/entity.ts';
import { type Listener, type ListenerProtocol, transportOf } from '../../model/listener.ts';
import type { Connection } from '../../sdk/context.ts';
import type { FilterCompiler } from '../router/conditions.ts';
import { HostIndex } from '../router/host-index.ts';
import { Router } from '../router/router.ts';
import type { CertificateStore } from '../tls/certificates.ts';
import type { Offer } from '../tls/choice.ts';
import { VirtualHost } from './virtual-host.ts';

type ListenerEntity = Entity<'listeners'>;

/** The Gateway listeners on one port. */
export interface Port {
  /** `https` if it has both `https` and `tls` listeners. */
  protocol: ListenerProtocol;
  readonly isOfFlag: boolean;
  readonly hosts: HostIndex<VirtualHost>;
}

interface ListenerTableServices {
  readonly certificates: CertificateStore;
  readonly compileFilter: FilterCompiler;
  readonly log: Logger;
  /** A listener's routes must leave one router for another. */
  onMoved(listenerId: string, from: VirtualHost | undefined, to: VirtualHost | undefined): void;
}

const OTHER_LISTENER = { kind: 'other-listener', cause: 'the Host and the SNI belong to different listeners' } as const;

const startsWithTls = (protocol: ListenerProtocol): boolean => protocol === 'https' || protocol === 'tls';
const isHttp = (protocol: ListenerProtocol): boolean => protocol === 'http' || protocol === 'https';
const numberedKey = (protocol: ListenerProtocol, port: number): string => `${transportOf(protocol)} ${port}`;

function mayShare({ protocol, isOfFlag }: Port, other: ListenerProtocol): boolean {
  if (protocol === other) return true;
  return startsWithTls(protocol) && startsWithTls(other) && !(isOfFlag && protocol === 'tls');
}

const servesAlike = (a: Listener, b: Listener): boolean =>
  a.protocol === b.protocol && !a.passthrough === !b.passthrough;
const isSameList = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((one, at) => one === b[at]);

/** Gateway listeners by port and hostname, and which of them takes a request. */
export class ListenerTable {
  /** The routes that name no listener. */
  readonly ofFlags: VirtualHost;
  readonly #nothing = new VirtualHost({ router: new Router() });
  readonly #misdirected = new VirtualHost({ router: new Router(), refusal: OTHER_LISTENER });
  readonly #services: ListenerTableServices;
  readonly #listeners = new Map<string, ListenerEntity>();
  /** What flags have opened, by `numberedKey`. */
  readonly #flagProtocols = new Map<string, ListenerProtocol>();
  /** A port stays here once closed, so that a connection that outlives it never reaches the flags' routes. */
  readonly #runtimePorts = new Set<number>();
  /** By `http`, `https` or `numberedKey`. */
  #ports = new Map<string, Port>();
  #tcpPorts = new Map<number, Port>();
  /** By port and hostname. */
  #virtualHosts = new Map<string, VirtualHost>();
  #byListener = new Map<string, VirtualHost>();
  #unserved = new Set<ListenerEntity>();

  constructor(services: ListenerTableServices) {
    this.#services = services;
    this.ofFlags = new VirtualHost({ router: new Router(services.compileFilter), certificates: services.certificates });
  }

  get(id: string): ListenerEntity | undefined {
    return this.#listeners.get(id);
  }

  /** It takes effect at `rebuild`. */
  set(id: string, listener: ListenerEntity | undefined): void {
    if (listener) this.#listeners.set(id, listener);
    else this.#listeners.delete(id);
  }

  /** Whether it is news, which takes effect at `rebuild`. */
  noteFlagPort(protocol: ListenerProtocol, port: number): boolean {
    const key = numberedKey(protocol, port);
    if (this.#flagProtocols.has(key)) return false;
    this.#flagProtocols.set(key, protocol);
    return true;
  }

  noteRuntimePort(port: number): void {
    this.#runtimePorts.add(port);
  }

  virtualHostOf(listenerId: string): VirtualHost | undefined {
    return this.#byListener.get(listenerId);
  }

  certificates(): Offer[] {
    return [...this.#virtualHosts.values()].flatMap(({ tls }) => tls?.offers ?? []);
  }

  tcpPort(port: number): Port | undefined {
    return this.#tcpPorts.get(port);
  }

  udpPort(port: number): Port | undefined {
    return this.#ports.get(numberedKey('udp', port));
  }

  select({ localPort, tls }: Connection, host: string): VirtualHost {
    if (this.#tcpPorts.size === 0 && this.#runtimePorts.size === 0) return this.ofFlags;
    const port = this.#tcpPorts.get(localPort);
    if (port === undefined) return this.#runtimePorts.has(localPort) ? this.#nothing : this.ofFlags;
    return this.#selectOn(port, host, tls !== undefined, tls?.serverName);
  }

  /**
   * The same for a URL, which says what a client dials and not at which address. Of the Gateways that have the port,
   * it takes the first that `prefer` accepts.
   */
  selectByUrl({ localPort, tls }: Connection, host: string, prefer: (one: VirtualHost) => boolean): VirtualHost {
    const select = (port: Port): VirtualHost => this.#selectOn(port, host, tls !== undefined, tls?.serverName);
    const byNumber = this.#tcpPorts.get(localPort);
    const flagPort = this.#ports.get(tls ? 'https' : 'http');
    const ofFlags = flagPort ? select(flagPort) : this.ofFlags;
    if (byNumber) return byNumber.isOfFlag ? ofFlags : select(byNumber);
    const dialled = [...this.#ports.values()]
      .filter(({ isOfFlag }) => !isOfFlag)
      .map(select)
      .filter(({ listeners }) => listeners[0]?.value.external_port === localPort)
      .sort((a, b) => b.hostname.length - a.hostname.length);
    const isUsualPort = localPort === (tls ? 443 : 80);
    return (isUsualPort ? [...dialled, ofFlags] : dialled).find(prefer) ?? dialled[0] ?? ofFlags;
  }

  rebuild(): void {
    const ports = new Map<string, Port>();
    const pools = new Map<string, { port: Port; hostname: string; listeners: ListenerEntity[] }>();
    const unserved = new Set<ListenerEntity>();
    for (const listener of [...this.#listeners.values()].sort(bySeniority)) {
      const { protocol, hostname = '' } = listener.value;
      const { key, flagProtocol } = this.#placeOf(listener.value);
      const isOfFlag = flagProtocol !== undefined;
      const port = ports.get(key) ?? { protocol: flagProtocol ?? protocol, isOfFlag, hosts: new HostIndex() };
      const pool = pools.get(`${key} ${hostname}`) ?? { port, hostname, listeners: [] };
      if (!mayShare(port, protocol) || !servesAlike(listener.value, (pool.listeners[0] ?? listener).value)) {
        unserved.add(listener);
        continue;
      }
      if (protocol === 'https') port.protocol = protocol;
      pool.listeners.push(listener);
      ports.set(key, port);
      pools.set(`${key} ${hostname}`, pool);
    }
    const virtualHosts = new Map<string, VirtualHost>();
    for (const [key, { port, hostname, listeners }] of pools) {
      const virtualHost = this.#renew(this.#virtualHosts.get(key), port, listeners);
      port.hosts.set(hostname, virtualHost);
      virtualHosts.set(key, virtualHost);
    }
    this.#virtualHosts = virtualHosts;
    this.#indexPorts(ports);
    this.#moveRoutes();
    for (const listener of unserved) {
      if (!this.#unserved.has(listener))
        this.#services.log.error({ listener: listener.id }, 'a listener is not served: its port has another protocol');
    }
    this.#unserved = unserved;
  }

  #selectOn(port: Port, host: string, isTls: boolean, serverName: string | undefined): VirtualHost {
    const found = port.hosts.find(host);
    const isServed = found?.listeners[0]?.value.protocol === (isTls ? 'https' : 'http');
    // Here the certificate may be an ssl object's, so the SNI says nothing of the listener.
    if (port.isOfFlag) return isServed ? found : this.ofFlags;
    if (isTls && found !== undefined && serverName !== host && found !== port.hosts.find(serverName ?? ''))
      return this.#misdirected;
    return isServed ? found : this.#nothing;
  }

  #placeOf({ protocol, port }: Listener): { key: string; flagProtocol: ListenerProtocol | undefined } {
    if (typeof port !== 'number') return { key: port, flagProtocol: port };
    const key = numberedKey(protocol, port);
    const flagProtocol = this.#flagProtocols.get(key);
    return { key: flagProtocol !== undefined && isHttp(flagProtocol) ? flagProtocol : key, flagProtocol };
  }

  /** The router carries over, so that a new certificate costs nothing for each route. */
  #renew(earlier: VirtualHost | undefined, { isOfFlag }: Port, listeners: ListenerEntity[]): VirtualHost {
    const beside = isOfFlag ? this.ofFlags.router : undefined;
    if (earlier && earlier.beside === beside && isSameList(earlier.listeners, listeners)) return earlier;
    return new VirtualHost({
      // With no spare copies, many routers cost no more than one.
      router: earlier?.router ?? new Router(this.#services.compileFilter, 0),
      listeners,
      beside,
      certificates: isOfFlag ? this.#services.certificates : undefined,
    });
  }

  #indexPorts(ports: Map<string, Port>): void {
    this.#ports = ports;
    this.#tcpPorts = new Map();
    const aliases = [...this.#flagProtocols].filter(([, protocol]) => isHttp(protocol));
    for (const [numbered, key] of [...aliases, ...[...ports.keys()].map((one) => [one, one] as const)]) {
      const port = ports.get(key);
      if (port && numbered.startsWith('tcp ')) this.#tcpPorts.set(Number(numbered.slice('tcp '.length)), port);
    }
  }

  #moveRoutes(): void {
    const earlier = this.#byListener;
    this.#byListener = new Map();
    for (const virtualHost of this.#virtualHosts.values())
      for (const { id } of virtualHost.listeners) this.#byListener.set(id, virtualHost);
    for (const id of new Set([...earlier.keys(), ...this.#byListener.keys()])) {
      const [from, to] = [earlier.get(id), this.#byListener.get(id)];
      if (from?.router !== to?.router) this.#services.onMoved(id, from, to);
    }
  }
}
