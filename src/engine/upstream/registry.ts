import type { Logger } from '../../base/logger.ts';
import type { Upstream } from '../../model/upstream.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import type { SharedState } from '../../sdk/shared-state.ts';
import type { Transport } from '../io/transport.ts';
import { BackendTls, type SslLookup } from './backend-tls.ts';
import { type DnsSettings, NameService } from './dns/names.ts';
import { HealthMonitor } from './health/monitor.ts';
import { exportHealth, type UpstreamHealth } from './health/report.ts';
import { LiveUpstream, type UpstreamServices } from './upstream.ts';

interface RegistryServices {
  log: Logger;
  shared: SharedState;
  metrics: Metrics;
  certificates: SslLookup;
  transport: Transport;
  dns: DnsSettings | undefined;
  checksHealth?: boolean | undefined;
}

/** Every upstream by id. Routes name them and do not hold them, so a change of endpoints touches no route. */
export class UpstreamRegistry {
  readonly #upstreams = new Map<string, LiveUpstream>();
  readonly #holders = new Map<string, number>();
  readonly #services: UpstreamServices;

  constructor({ log, shared, metrics, certificates, transport, dns = {}, checksHealth = true }: RegistryServices) {
    const names = new NameService(dns, log);
    const monitor = checksHealth ? new HealthMonitor(shared, transport) : undefined;
    this.#services = { log, names, tls: new BackendTls(certificates), monitor };
    exportHealth(metrics, () => this.health());
  }

  get names(): NameService {
    return this.#services.names;
  }

  get(id: string): LiveUpstream | undefined {
    return this.#upstreams.get(id);
  }

  set(id: string, config: Upstream): void {
    const upstream = this.#upstreams.get(id) ?? new LiveUpstream(id, this.#services);
    this.#upstreams.set(id, upstream);
    upstream.update(config);
  }

  delete(id: string): void {
    this.#upstreams.get(id)?.close(true);
    this.#upstreams.delete(id);
  }

  /** For an upstream written inside another object. It stays until every version of that object has let go. */
  hold(id: string, config: Upstream): () => void {
    this.set(id, config);
    this.#holders.set(id, (this.#holders.get(id) ?? 0) + 1);
    return () => {
      const holders = (this.#holders.get(id) ?? 1) - 1;
      if (holders > 0) {
        this.#holders.set(id, holders);
      } else {
        this.#holders.delete(id);
        this.delete(id);
      }
    };
  }

  /** Every upstream that has health checks. */
  health(): UpstreamHealth[] {
    const reports: UpstreamHealth[] = [];
    for (const [id, upstream] of this.#upstreams) {
      const health = upstream.health();
      if (health === undefined) continue;
      const path = this.#holders.has(id) ? id.replace(/#upstream$/, '') : `upstreams/${id}`;
      reports.push({ name: `/apisix/${path}`, ...health });
    }
    return reports;
  }

  /** Stops this thread's lookups and probes. What is known of health stays for the other threads. */
  close(): void {
    for (const upstream of this.#upstreams.values()) upstream.close(false);
    this.#upstreams.clear();
  }
}
