// From settings to serving threads.
import { randomBytes } from 'node:crypto';
import { packageFile } from '../../base/package.ts';
import type { EngineSettings } from '../../engine/engine.ts';
import { createSharedMemory } from '../../engine/state/memory.ts';
import { makeSelfSigned } from '../../engine/tls/self-signed.ts';
import type { Entity } from '../../model/entity.ts';
import { automaticWorkerCount } from '../../workers/cpu-count.ts';
import { WorkerPool } from '../../workers/pool.ts';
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
}

const KINDS = { http: 'http', https: 'https', tcp: 'tcp', 'tcp-tls': 'tls', udp: 'udp' } as const;

export function listenersOf({ http, https, tcp, tcpTls, udp }: Settings): ListenerSpec[] {
  const specs = (name: keyof typeof KINDS, addresses: readonly Settings['http'][]): ListenerSpec[] =>
    addresses.flatMap((address) => (address === 'off' ? [] : [{ name, protocol: KINDS[name], address }]));
  const all = [
    specs('http', [http]),
    specs('https', [https]),
    specs('tcp', tcp),
    specs('tcp-tls', tcpTls),
    specs('udp', udp),
  ];
  return all.flat();
}

/** The ports of the servers that carry no traffic. */
export function serverPortsOf({ status, control, admin, webhook }: Settings): number[] {
  return [status, control, admin.address, webhook].flatMap((address) => (address === 'off' ? [] : address.port));
}

async function makeDefaultCertificate(): Promise<EngineSettings['defaultCertificate']> {
  return makeSelfSigned('Portico default certificate');
}

async function engineSettings(settings: Settings): Promise<EngineSettings> {
  const { trustedProxies, accessLog, pluginAttributes, limits } = settings;
  const endsTls = settings.https !== 'off' || settings.tcpTls.length > 0;
  const defaultCertificate = endsTls ? await makeDefaultCertificate() : undefined;
  const proxyProtocol = settings.proxyProtocol.map((name) => KINDS[name]);
  const ticketSecret = randomBytes(32).toString('hex');
  return {
    trustedProxies,
    accessLog,
    pluginAttributes,
    limits,
    defaultCertificate,
    proxyProtocol,
    ticketSecret,
    stats: settings.control !== 'off',
    dns: { servers: settings.resolvers, refuseLocal: settings.tenancy === 'strict' },
  };
}

/** Checks the addresses and starts the threads, which get ready while the caller reads its sources. */
export async function prepareTraffic(
  settings: Settings,
  { log, write, metrics, logRelay }: Telemetry,
): Promise<Traffic> {
  if (settings.proxyProtocol.length > 0 && settings.trustedProxies.length === 0)
    throw new UsageError('--proxy-protocol needs --trusted-proxies, which names the load balancers that send it');
  const count = settings.workers === 'auto' ? automaticWorkerCount() : settings.workers;
  const sockets = await ListeningSockets.reserve(listenersOf(settings), count);
  const forEngine = engineSettings(settings);
  const { plugins, pluginAttributes, pluginEnv } = settings;
  const pool: WorkerPool = new WorkerPool({
    entry: packageFile('dist/cli/serve/worker.js'),
    setup: { plugins, pluginAttributes, pluginEnv } satisfies CatalogSettings,
    memory: createSharedMemory(settings.sharedSizes),
    hangTime: settings.workerTimeout,
    logLevel: settings.logLevel,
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
  };
}
