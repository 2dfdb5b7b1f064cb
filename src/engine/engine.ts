import { randomUUID } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import type { JsonObject } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import type { Change } from '../model/entity.ts';
import type { ListenerKind, ListenerProtocol } from '../model/listener.ts';
import type { ServerSettings } from '../model/server-settings.ts';
import { AddressSet } from '../sdk/addresses.ts';
import type { ControlReply, ControlRequest } from '../sdk/endpoints.ts';
import { DEFAULT_PROCESS_SETTINGS, type ProcessSettings, processSettings } from '../sdk/gateway.ts';
import { setHostResolver } from '../sdk/host-lookup.ts';
import type { Plugin } from '../sdk/plugin.ts';
import { offerRelays } from '../sdk/relay.ts';
import { offerSender } from '../sdk/sender.ts';
import type { SharedState } from '../sdk/shared-state.ts';
import { AccessLog, type AccessLogFormat } from './access-log.ts';
import { BodyBudget } from './body-budget.ts';
import { Deadlines } from './deadlines.ts';
import { liveUpstreams, traceBackend } from './explain/backends.ts';
import { type ExplainRequest, traceRequest } from './explain/explain.ts';
import type { Trace, TracedBackend, TracedWay } from './explain/trace.ts';
import { traceWays } from './explain/way.ts';
import { Http1Transport } from './http1/client.ts';
import { Http2Transport } from './http2/client.ts';
import { TransportByScheme } from './io/by-scheme.ts';
import type { Binding } from './io/connection.ts';
import { downstreamFor } from './io/grpc.ts';
import { DEFAULT_LIMITS, type Limits, limitsInForce } from './limits.ts';
import { GatewayPorts } from './listeners/gateway-ports.ts';
import { type ListenerServices, Listeners } from './listeners/listeners.ts';
import type { PortNumber } from './listeners/runtime-ports.ts';
import { aloneInProcess, type ProcessLink, viewForPlugins } from './process-link.ts';
import { ConnectionAffinity } from './proxy/affinity.ts';
import { Exchange } from './proxy/exchange.ts';
import { RealIp } from './proxy/forwarded.ts';
import { DEFAULT_PROXY_OPTIONS, type ProxyOptions, type RealIpSettings } from './proxy/options.ts';
import { relayServices } from './proxy/relay.ts';
import { SideRequests } from './proxy/side-requests.ts';
import type { Services } from './services.ts';
import { BodyLedger, createLedgerMemory } from './state/body-ledger.ts';
import { MetricRegistry } from './state/metric-registry.ts';
import { type StatsBatch, StatsRecorder } from './stats/recorder.ts';
import { StreamProxy } from './stream/proxy.ts';
import { Table } from './table/table.ts';
import { ThrottledLog } from './throttled-log.ts';
import { CertificateStore } from './tls/certificates.ts';
import { exportExpiry } from './tls/expiry.ts';
import { TlsTerminator } from './tls/terminator.ts';
import { TrafficMetrics, type TrafficTotals } from './traffic-metrics.ts';
import { CalledNames } from './upstream/dns/called-names.ts';
import type { DnsSettings } from './upstream/dns/names.ts';
import type { NodeStatus, UpstreamHealth } from './upstream/health/report.ts';
import { UpstreamRegistry } from './upstream/registry.ts';

/** Plain data, so that it can cross to a serving thread. */
export interface EngineSettings {
  trustedProxies?: readonly string[];
  realIp?: RealIpSettings;
  /** The listeners, by kind or by port, on which a trusted proxy must start with a PROXY header. */
  proxyProtocol?: readonly (ListenerKind | number)[];
  /** Threads that share it resume each other's TLS sessions. By default, one of this engine's own. */
  ticketSecret?: string;
  accessLog?: AccessLogFormat | 'off';
  /** `plugin_attr`, by plugin name. */
  pluginAttributes?: JsonObject;
  /** For names that have no certificate of their own. */
  defaultCertificate?: { cert: string; key: string };
  limits?: Partial<Limits>;
  dns?: DnsSettings;
  proxy?: Partial<ProxyOptions>;
  /** With `false`, upstreams' `checks` are not run. */
  checksHealth?: boolean;
  /** Each member wins over that of the server settings. */
  server?: Pick<ServerSettings, 'tls' | 'access_log'>;
  process?: Partial<ProcessSettings>;
  /** Count requests by route and by backend, for the dashboard. */
  stats?: boolean;
}

export interface EngineServices {
  catalog: PluginCatalog;
  shared: SharedState;
  log: Logger;
  link?: ProcessLink;
  /** By default, one that no other thread shares. */
  ledger?: BodyLedger;
  /** Gets whole lines, and must not block. */
  writeAccessLog?: (batch: string, lines: number) => void;
}

/** A version of a plugin that has started and does not serve yet. Call one of the two, once. */
export interface StagedPlugin {
  commit(): void;
  discard(): void;
}

/** Serves the model on one thread. */
export class Engine {
  readonly metrics = new MetricRegistry();
  readonly #calledNames: CalledNames;
  readonly #gateway: Services;
  readonly #listeners: Listeners;
  readonly #gatewayPorts: GatewayPorts;
  readonly #streams: StreamProxy;
  readonly #tls: TlsTerminator;
  readonly #http1: Http1Transport;
  readonly #stats: StatsRecorder | undefined;
  readonly #limitsOfFlags: Limits;
  readonly #serverOfFlags: EngineSettings['server'];
  #proxyProtocolFrom: AddressSet | undefined;

  constructor(settings: EngineSettings, services: EngineServices) {
    const { catalog, shared, log: unthrottled, link, ledger, writeAccessLog } = services;
    const { accessLog = 'off', pluginAttributes: attributes = {}, defaultCertificate } = settings;
    const { metrics } = this;
    const log = new ThrottledLog(unthrottled);
    const limits = { ...DEFAULT_LIMITS, ...settings.limits };
    this.#limitsOfFlags = { ...limits };
    this.#serverOfFlags = settings.server;
    Object.assign(processSettings, DEFAULT_PROCESS_SETTINGS, settings.process);
    const trustedProxies = new AddressSet(settings.trustedProxies ?? []);
    const certificates = new CertificateStore();
    this.#stats = settings.stats ? new StatsRecorder() : undefined;
    const traffic = new TrafficMetrics(metrics, this.#stats);
    const http1 = new Http1Transport(limits.headerBytes);
    this.#http1 = http1;
    const transport = new TransportByScheme(http1, new Http2Transport({ limits, log, traffic }));
    const { dns, checksHealth } = settings;
    const upstreams = new UpstreamRegistry({ log, shared, metrics, certificates, transport, dns, checksHealth });
    const calledNames = new CalledNames(upstreams.names);
    this.#calledNames = calledNames;
    setHostResolver((name) => calledNames.addressesOf(name), settings.dns?.refuseLocal);
    const view = viewForPlugins(() => gateway.table, traffic, link ?? aloneInProcess(metrics));
    const gateway: Services = {
      table: new Table({ catalog, log, shared, metrics, upstreams, gateway: view, attributes }, certificates),
      certificates,
      upstreams,
      transport,
      affinity: new ConnectionAffinity(transport),
      deadlines: new Deadlines(),
      limits,
      bodies: new BodyBudget(ledger ?? new BodyLedger(createLedgerMemory(1), 0), limits.bodyMemory, metrics),
      trustedProxies,
      realIp: new RealIp(trustedProxies, settings.realIp),
      options: { ...DEFAULT_PROXY_OPTIONS, ...settings.proxy },
      log,
      traffic,
      accessLog: accessLog === 'off' || !writeAccessLog ? undefined : new AccessLog(accessLog, writeAccessLog),
    };
    this.#gateway = gateway;
    const sideRequests = new SideRequests(gateway, (name) => calledNames.addressesOf(name));
    offerSender(view, (request) => sideRequests.send(request));
    offerRelays(view, relayServices(upstreams));
    this.#streams = new StreamProxy(gateway, metrics);
    traffic.keepListeners((id) => gateway.table.listeners.get(id) !== undefined);
    exportExpiry(metrics, certificates, defaultCertificate, () => gateway.table.listeners.certificates());
    const ticketSecret = settings.ticketSecret ?? randomUUID();
    const distrustsCertificates = settings.dns?.refuseLocal;
    this.#tls = new TlsTerminator({
      distrustsCertificates,
      certificates,
      defaultCertificate,
      ticketSecret,
      metrics,
      log,
    });
    const listenerServices: ListenerServices = {
      accept: (request, downstream) => new Exchange(gateway, request, downstreamFor(request, downstream)),
      tls: this.#tls,
      streams: this.#streams,
      proxyProtocol: settings.proxyProtocol ?? [],
      proxyProtocolFrom: () => this.#proxyProtocolFrom,
      trustedProxies,
      limits,
      traffic,
      log,
      listeners: gateway.table.listeners,
    };
    this.#listeners = new Listeners(listenerServices);
    this.#gatewayPorts = new GatewayPorts(listenerServices);
    this.#configure();
  }

  /** Requests see all of a batch or none of it. */
  apply(changes: readonly Change[]): void {
    this.#gateway.table.apply(changes);
    for (const change of changes) if (change.kind === 'server_settings') this.#configure(change.value);
  }

  #configure({ proxy_protocol_from, limits, tls, access_log }: ServerSettings = {}): void {
    // Every part of the engine holds this one object.
    Object.assign(this.#gateway.limits, limitsInForce(this.#limitsOfFlags, limits));
    this.#http1.mostHeadBytes = this.#gateway.limits.headerBytes;
    this.#proxyProtocolFrom = proxy_protocol_from && new AddressSet(proxy_protocol_from);
    this.#tls.configure({ ...tls, ...this.#serverOfFlags?.tls });
    this.#gateway.accessLog?.configure({ ...access_log, ...this.#serverOfFlags?.access_log });
  }

  /** Runs the plugin's `init`, or throws. With no plugin, `commit` removes the name. */
  stagePlugin(name: string, plugin: Plugin | undefined): StagedPlugin {
    const { table } = this.#gateway;
    const started = plugin && table.plugins.start(plugin);
    return {
      commit: () => table.replacePlugin(name, started),
      discard: () => started && table.plugins.retire(started),
    };
  }

  /** Listens where a flag says. Only one thread may listen on a UDP port. */
  async listen(kind: ListenerProtocol, binding: Binding): Promise<AddressInfo> {
    const address = await (kind === 'udp'
      ? this.#streams.listenUdp(binding, 'flag')
      : this.#listeners.listen(kind, binding));
    this.#gateway.table.noteFlagPort(kind, address.port);
    return address;
  }

  /** Listens on a port of Gateway listeners. */
  openPort(port: PortNumber, binding: Binding): Promise<AddressInfo> {
    return this.#gatewayPorts.open(port, binding);
  }

  /** Stops accepting at once. The port's connections drain in the background. */
  closePort(port: PortNumber): void {
    this.#gatewayPorts.close(port);
  }

  /** Every upstream that has health checks. Any thread gives the health of the whole process. */
  health(): UpstreamHealth[] {
    return this.#gateway.upstreams.health();
  }

  /** Where a request would go, and why. It runs no plugin and sends nothing. */
  explain(explainRequest: ExplainRequest): Trace {
    const gateway = this.#gateway;
    return traceRequest({ gateway, upstream: liveUpstreams(gateway.upstreams) }, explainRequest);
  }

  describeWays(routeId: string): TracedWay[] {
    return traceWays(this.#gateway.table, routeId, liveUpstreams(this.#gateway.upstreams));
  }

  describeBackend(upstreamId: string): TracedBackend {
    return traceBackend(upstreamId, 1, liveUpstreams(this.#gateway.upstreams));
  }

  /** Nothing if no plugin serves this method and path on the control port. */
  async callControlEndpoint(request: ControlRequest): Promise<ControlReply | undefined> {
    return this.#gateway.table.controlEndpoint(request.method, request.path)?.(request);
  }

  traffic(): TrafficTotals {
    return this.#gateway.traffic.totals();
  }

  /** What was counted since the last call. */
  takeStats(): StatsBatch | undefined {
    return this.#stats?.take();
  }

  /** An upstream's current addresses. One written in a route or a service has the id `routes/ID#upstream` or the like. */
  nodesOf(upstreamId: string): NodeStatus[] | undefined {
    return this.#gateway.upstreams.get(upstreamId)?.nodes();
  }

  /** Finishes the requests in flight, for at most `grace` milliseconds, then lets the plugins clean up. */
  async close(grace: number): Promise<void> {
    const { table, transport, upstreams, accessLog } = this.#gateway;
    await this.#streams.close(grace, Promise.all([this.#listeners.close(grace), this.#gatewayPorts.closeAll(grace)]));
    accessLog?.flush();
    upstreams.close();
    // Mirrors finish their copies as they are disposed of.
    await table.close();
    transport.close();
    this.#calledNames.clear();
  }
}
