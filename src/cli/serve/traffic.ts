// From settings to serving threads.
import type { EngineSettings } from '../../engine/engine.ts';
import { automaticWorkerCount } from '../../engine/threads/cpu-count.ts';
import { WorkerPool } from '../../engine/threads/pool.ts';
import { type ListenerSpec, ListeningSockets } from '../../engine/threads/sockets.ts';
import { makeSelfSigned } from '../../engine/tls/self-signed.ts';
import type { Entity } from '../../model/entity.ts';
import { createSharedMemory } from '../../sdk/shared/memory.ts';
import type { Settings } from '../settings/load.ts';
import type { Telemetry } from './telemetry.ts';

/** What a serving thread needs in order to make its catalog. */
export type WorkerSetup = Pick<Settings, 'plugins'>;

export interface Traffic {
  pool: WorkerPool;
  sockets: ListeningSockets;
  /** Gives the threads the first table, and then lets them listen. */
  start(entities: () => readonly Entity[]): Promise<void>;
}

function listenersOf(settings: Settings): ListenerSpec[] {
  return (['http', 'https'] as const).flatMap((name) => {
    const address = settings[name];
    return address === 'off' ? [] : [{ name, protocol: name, address }];
  });
}

async function makeDefaultCertificate(): Promise<EngineSettings['defaultCertificate']> {
  return makeSelfSigned('Portico default certificate');
}

async function engineSettings(settings: Settings): Promise<EngineSettings> {
  const { trustedProxies, accessLog, pluginAttributes, limits, leanHttp } = settings;
  const defaultCertificate = settings.https === 'off' ? undefined : await makeDefaultCertificate();
  return { trustedProxies, accessLog, pluginAttributes, limits, leanHttp, defaultCertificate };
}

/** Checks the addresses and starts the threads, which get ready while the caller reads its sources. */
export async function prepareTraffic(settings: Settings, { log, write, metrics }: Telemetry): Promise<Traffic> {
  const count = settings.workers === 'auto' ? automaticWorkerCount() : settings.workers;
  const sockets = await ListeningSockets.reserve(listenersOf(settings), count);
  const forEngine = engineSettings(settings);
  const pool = new WorkerPool({
    entry: new URL('worker.js', import.meta.url),
    setup: { plugins: settings.plugins } satisfies WorkerSetup,
    memory: createSharedMemory(settings.sharedSizes),
    hangTime: settings.workerTimeout,
    logLevel: settings.logLevel,
    count,
    log,
    write,
    metrics,
  });
  return { pool, sockets, start: async (entities) => pool.start({ settings: await forEngine, sockets, entities }) };
}
