import type { AddressInfo } from 'node:net';
import type { Change } from '../model/entity.ts';
import type { JsonObject } from '../model/json.ts';
import type { Logger } from '../model/logger.ts';
import { AddressSet } from '../sdk/addresses.ts';
import { MetricRegistry } from '../sdk/metric-registry.ts';
import type { SharedState } from '../sdk/shared/state.ts';
import { AccessLog, type AccessLogFormat } from './access-log.ts';
import { Deadlines } from './deadlines.ts';
import { Exchange } from './http/exchange.ts';
import type { Gateway } from './http/gateway.ts';
import { LeanTransport } from './lean/transport.ts';
import { DEFAULT_LIMITS, type Limits } from './limits.ts';
import { type Binding, Listeners } from './listeners/listeners.ts';
import type { PluginCatalog } from './plugins/catalog.ts';
import { Table } from './table/table.ts';
import { ThrottledLog } from './throttled-log.ts';
import { CertificateStore } from './tls/certificates.ts';
import { TrafficMetrics } from './traffic-metrics.ts';
import { UndiciTransport } from './transport/undici.ts';
import { BackendTls } from './upstream/backend-tls.ts';
import { UpstreamRegistry } from './upstream/registry.ts';

/** Plain data, so that it can cross to a serving thread. */
export interface EngineSettings {
  trustedProxies?: readonly string[];
  accessLog?: AccessLogFormat | 'off';
  /** `plugin_attr`, by plugin name. */
  pluginAttributes?: JsonObject;
  /** For names that have no certificate of their own. */
  defaultCertificate?: { cert: string; key: string };
  limits?: Partial<Limits>;
  /** False leaves all of HTTP/1.1 to `node:http` and undici. */
  leanHttp?: boolean;
}

export interface EngineServices {
  catalog: PluginCatalog;
  shared: SharedState;
  log: Logger;
  /** Gets whole lines, and must not block. */
  writeAccessLog?: (batch: string, lines: number) => void;
}

/** Serves the model on one thread. */
export class Engine {
  readonly metrics = new MetricRegistry();
  readonly #gateway: Gateway;
  readonly #listeners: Listeners;

  constructor(settings: EngineSettings, { catalog, shared, log: unthrottled, writeAccessLog }: EngineServices) {
    const { accessLog = 'off', pluginAttributes: attributes = {}, defaultCertificate, leanHttp = true } = settings;
    const { metrics } = this;
    const log = new ThrottledLog(unthrottled);
    const limits = { ...DEFAULT_LIMITS, ...settings.limits };
    const certificates = new CertificateStore();
    const upstreams = new UpstreamRegistry({ log, tls: new BackendTls(certificates) });
    const traffic = new TrafficMetrics(metrics);
    const undici = new UndiciTransport(limits.headerBytes);
    const gateway: Gateway = {
      table: new Table({ catalog, log, shared, metrics, upstreams, attributes }, certificates),
      upstreams,
      transport: leanHttp ? new LeanTransport(undici, limits.headerBytes) : undici,
      deadlines: new Deadlines(),
      limits,
      log,
      traffic,
      accessLog: accessLog === 'off' || !writeAccessLog ? undefined : new AccessLog(accessLog, writeAccessLog),
    };
    this.#gateway = gateway;
    this.#listeners = new Listeners({
      accept: (request, downstream) => new Exchange(gateway, request, downstream),
      certificates,
      defaultCertificate,
      trustedProxies: new AddressSet(settings.trustedProxies ?? []),
      limits,
      leanHttp,
      traffic,
      log,
    });
  }

  /** Requests see all of a batch or none of it. */
  apply(changes: readonly Change[]): void {
    this.#gateway.table.apply(changes);
  }

  listen(scheme: 'http' | 'https', binding: Binding): Promise<AddressInfo> {
    return this.#listeners.listen(scheme, binding);
  }

  /** Finishes the requests in flight, for at most `grace` milliseconds, then lets the plugins clean up. */
  async close(grace: number): Promise<void> {
    const { table, transport, accessLog } = this.#gateway;
    await this.#listeners.close(grace);
    accessLog?.flush();
    transport.close();
    await table.close();
  }
}
