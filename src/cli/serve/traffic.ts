// From settings to serving threads.
import { randomBytes } from 'node:crypto';
import { packageFile } from '../../base/package.ts';
import type { EngineSettings } from '../../engine/engine.ts';
import { createSharedMemory } from '../../engine/state/memory.ts';
import { makeSelfSigned } from '../../engine/tls/self-signed.ts';
import type { Entity } from '../../model/entity.ts';
import { compact } from '../../translate/core/values.ts';
import { automaticWorkerCount } from '../../workers/cpu-count.ts';
import { type Renewable, WorkerPool } from '../../workers/pool.ts';
import { type ListenerSpec, ListeningSockets } from '../../workers/sockets.ts';
import type { CatalogSettings } from '../catalog.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { createScraper } from './scrape.ts';
import type { Telemetry } from './telemetry.ts';

export interface Traffic {
  pool: WorkerPool;
  sockets: ListeningSockets;
  scrape(): Promise<string>;
  /** Gives the threads the first table, and then lets them listen. */
  start(entities: () => readonly Entity[]): Promise<void>;
  /** Hands the traffic to new threads that have these settings. */
  renew(settings: Settings): Promise<void>;
}

const KINDS = { http: 'http', https: 'https', tcp: 'tcp', 'tcp-tls': 'tls', udp: 'udp' } as const;

export function listenersOf({ http, https, extraHttp, extraHttps, tcp, tcpTls, udp }: Settings): ListenerSpec[] {
  const specs = (name: keyof typeof KINDS, addresses: readonly Settings['http'][]): ListenerSpec[] =>
    addresses.flatMap((address) => (address === 'off' ? [] : [{ name, protocol: KINDS[name], address }]));
  const all = [
    specs('http', [http, ...extraHttp]),
    specs('https', [https, ...extraHttps]),
    specs('tcp', tcp),
    specs('tcp-tls', tcpTls),
    specs('udp', udp),
  ];
  return all.flat();
}

/** The ports of the servers that carry no traffic. */
export function serverPortsOf({ status, probes, control, admin, webhook }: Settings): number[] {
  return [status, probes, control, admin.address, webhook].flatMap((address) =>
    address === 'off' ? [] : address.port,
  );
}

async function makeDefaultCertificate(): Promise<EngineSettings['defaultCertificate']> {
  return makeSelfSigned('Portico default certificate');
}

/** Only what a flag says, so that ingress-nginx's ConfigMap can say the rest. */
function serverSettings({ tls, accessLogFormat, accessLogEscape, accessLogOmits }: Settings): EngineSettings['server'] {
  return {
    tls: compact({ ...tls, protocols: tls.protocols.length > 0 ? tls.protocols : undefined }),
    access_log: compact({
      format: accessLogFormat,
      escape: accessLogEscape === 'default' ? undefined : accessLogEscape,
      omits_requests: accessLogOmits.includes('requests') || undefined,
      omits_streams: accessLogOmits.includes('streams') || undefined,
    }),
  };
}

async function engineSettings(settings: Settings): Promise<EngineSettings> {
  const { trustedProxies, accessLog, pluginAttributes, limits, proxy, checksHealth, instanceId, graphqlBytes } =
    settings;
  const endsTls = settings.https !== 'off' || settings.extraHttps.length + settings.tcpTls.length > 0;
  const defaultCertificate = endsTls ? await makeDefaultCertificate() : undefined;
  const proxyProtocol = settings.proxyProtocol.map((one) => (typeof one === 'number' ? one : KINDS[one]));
  const ticketSecret = randomBytes(32).toString('hex');
  return {
    trustedProxies,
    accessLog,
    pluginAttributes,
    limits,
    defaultCertificate,
    proxyProtocol,
    ticketSecret,
    proxy,
    checksHealth,
    realIp: settings.realIp,
    server: serverSettings(settings),
    process: compact({ instanceId, graphqlBytes }),
    stats: settings.control !== 'off',
    dns: { servers: settings.resolvers, refuseLocal: settings.tenancy === 'strict' },
  };
}

export function checkTrafficSettings(settings: Settings): void {
  if (settings.proxyProtocol.length > 0 && settings.trustedProxies.length === 0)
    throw new UsageError('--proxy-protocol needs --trusted-proxies, which names the load balancers that send it');
}

function threadSettings({ plugins, pluginAttributes, pluginEnv, workerTimeout, logLevel }: Settings): Renewable {
  return {
    setup: { plugins, pluginAttributes, pluginEnv } satisfies CatalogSettings,
    hangTime: workerTimeout,
    logLevel,
  };
}

/** Checks the addresses and starts the threads, which get ready while the caller reads its sources. */
export async function prepareTraffic(
  settings: Settings,
  { log, write, metrics, logRelay }: Telemetry,
): Promise<Traffic> {
  checkTrafficSettings(settings);
  const count = settings.workers === 'auto' ? automaticWorkerCount() : settings.workers;
  const sockets = await ListeningSockets.reserve(listenersOf(settings), count);
  const forEngine = engineSettings(settings);
  const pool: WorkerPool = new WorkerPool({
    entry: packageFile('dist/cli/serve/worker.js'),
    ...threadSettings(settings),
    memory: createSharedMemory(settings.sharedSizes),
    count,
    log,
    write,
    metrics,
    logRelay,
    scrape: () => scrape(),
  });
  const scrape = createScraper(metrics, pool);
  return {
    pool,
    sockets,
    scrape,
    start: async (entities) => pool.start({ settings: await forEngine, sockets, entities }),
    async renew(next): Promise<void> {
      // Clients keep their TLS sessions, and see the same default certificate.
      const { defaultCertificate, ticketSecret } = await forEngine;
      const renewed = { ...(await engineSettings(next)), defaultCertificate, ticketSecret };
      await pool.renew(threadSettings(next), renewed, next.shutdownTimeout);
    },
  };
}
