// The real table and router, around plugins and upstreams that do nothing.

import type { Logger } from '../../base/logger.ts';
import { PluginCatalog } from '../../catalog/catalog.ts';
import type { Entity } from '../../model/entity.ts';
import type { Upstream } from '../../model/upstream.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import { BodyBudget } from '../body-budget.ts';
import { Deadlines } from '../deadlines.ts';
import { Http2Transport } from '../http2/client.ts';
import { DEFAULT_LIMITS } from '../limits.ts';
import { aloneInProcess, viewForPlugins } from '../process-link.ts';
import { ConnectionAffinity } from '../proxy/affinity.ts';
import { RealIp } from '../proxy/forwarded.ts';
import { DEFAULT_PROXY_OPTIONS, type ProxyOptions, type RealIpSettings } from '../proxy/options.ts';
import { BodyLedger, createLedgerMemory } from '../state/body-ledger.ts';
import { createSharedMemory, openSharedState } from '../state/memory.ts';
import { MetricRegistry } from '../state/metric-registry.ts';
import { Table } from '../table/table.ts';
import { CertificateStore } from '../tls/certificates.ts';
import { TrafficMetrics } from '../traffic-metrics.ts';
import { writtenNodes } from '../upstream/dns/named-nodes.ts';
import { UpstreamRegistry } from '../upstream/registry.ts';
import { joinAddress, type UpstreamLookup } from './backends.ts';
import { type ExplainRequest, traceRequest } from './explain.ts';
import type { Trace, TracedNode } from './trace.ts';

interface OfflineModel {
  entities: readonly Entity[];
  catalog: PluginCatalog;
  trustedProxies: readonly string[];
  realIp?: RealIpSettings;
  proxy?: ProxyOptions;
  log: Logger;
}

/** Keeps what is written, where the real one would resolve names and start probes. */
class WrittenUpstreams extends UpstreamRegistry {
  readonly #configs = new Map<string, Upstream>();

  override set(id: string, config: Upstream): void {
    this.#configs.set(id, config);
  }

  readonly lookUp: UpstreamLookup = (id) => {
    const config = this.#configs.get(id);
    const nodes = writtenNodes(config ?? {}).map(
      ({ host, port, weight, priority = 0 }): TracedNode => ({
        address: joinAddress(host, port),
        weight,
        priority,
        health: 'unknown',
      }),
    );
    return config && { config, nodes };
  };
}

/** Keeps what describes a plugin, and drops its hooks, which may open files and connections. */
function inert(plugin: Plugin): Plugin {
  const facts = Object.entries(plugin).filter(([, member]) => typeof member !== 'function');
  const { name, version, priority, schema, credentialKey } = plugin;
  return { ...Object.fromEntries(facts), name, version, priority, schema, credentialKey, create: () => ({}) };
}

export async function traceOffline(model: OfflineModel, explainRequest: ExplainRequest): Promise<Trace> {
  const { log } = model;
  const catalog = new PluginCatalog(
    [...model.catalog.values(), model.catalog.filters ?? []].flat().map(inert),
    undefined,
    undefined,
    model.catalog.scripts,
  );
  const shared = openSharedState(createSharedMemory({ counters: 1024, dictionaryBytes: 64 * 1024 }), 0);
  const metrics = new MetricRegistry();
  const certificates = new CertificateStore();
  const traffic = new TrafficMetrics(metrics);
  const transport = new Http2Transport({ limits: DEFAULT_LIMITS, log, traffic });
  const upstreams = new WrittenUpstreams({ log, shared, metrics, certificates, transport, dns: undefined });
  const view = viewForPlugins(() => table, traffic, aloneInProcess(metrics));
  const table: Table = new Table(
    { catalog, log, shared, metrics, upstreams, gateway: view, attributes: {} },
    certificates,
  );
  const trustedProxies = new AddressSet(model.trustedProxies);
  const gateway = {
    table,
    certificates,
    upstreams,
    transport,
    affinity: new ConnectionAffinity(transport),
    deadlines: new Deadlines(),
    limits: DEFAULT_LIMITS,
    bodies: new BodyBudget(new BodyLedger(createLedgerMemory(1), 0), DEFAULT_LIMITS.bodyMemory, metrics),
    trustedProxies,
    realIp: new RealIp(trustedProxies, model.realIp),
    options: model.proxy ?? DEFAULT_PROXY_OPTIONS,
    log,
    traffic,
    accessLog: undefined,
  };
  try {
    table.apply(model.entities.filter(({ kind }) => kind !== 'stream_routes'));
    return traceRequest({ gateway, upstream: upstreams.lookUp }, explainRequest);
  } finally {
    await table.close();
  }
}
