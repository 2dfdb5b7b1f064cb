// From settings to a source, a reconciler and the loop between them.
import type { AdminStore } from '../../admin/store/store.ts';
import { ControlLoop } from '../../controller/loop.ts';
import { ProblemLog } from '../../controller/problem-log.ts';
import { Reconciler } from '../../controller/reconciler.ts';
import type { PluginCatalog } from '../../engine/plugins/catalog.ts';
import type { WorkerPool } from '../../engine/threads/pool.ts';
import { resourceKey } from '../../model/resource.ts';
import { ResourceCache } from '../../sources/cache.ts';
import type { Locate } from '../../sources/files/locator.ts';
import type { KubeClient } from '../../sources/kubernetes/client.ts';
import type { Source } from '../../sources/source.ts';
import { readsConfigMaps } from '../../translate/nginx/options.ts';
import { checkPluginSettings, createCatalog } from '../catalog.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { unwatchedSecret } from '../settings/unwatched-secret.ts';
import { openAdminStore, withStore } from './admin-store.ts';
import type { Telemetry } from './telemetry.ts';
import { listenersOf } from './traffic.ts';
import { loadUserPlugins } from './user-plugins.ts';

interface OpenSource {
  source: Source;
  /** Only with a cluster. */
  client?: KubeClient;
  /** Only with files. */
  locator?: () => Locate;
}

export interface Controller extends OpenSource {
  cache: ResourceCache;
  catalog: PluginCatalog;
  reconciler: Reconciler;
  loop: ControlLoop;
  /** The objects of the Admin API. */
  store: AdminStore;
  /** Call it once traffic is served. Returns a function that stops swapping the user's plugins. */
  watchPlugins(): () => void;
}

async function openFiles(settings: Settings, cache: ResourceCache, { log }: Telemetry): Promise<OpenSource> {
  if (settings.kubeconfig !== undefined) throw new UsageError('--manifests and --kubeconfig exclude each other');
  const { FileSource } = await import('../../sources/files/source.ts');
  const secret = unwatchedSecret(settings);
  const alsoKey = secret && resourceKey('Secret', secret.namespace, secret.name);
  const source = new FileSource({ paths: settings.manifests, namespaces: settings.namespaces, alsoKey, cache, log });
  return { source, locator: () => source.locator() };
}

async function openCluster(settings: Settings, cache: ResourceCache, { log, metrics }: Telemetry): Promise<OpenSource> {
  const { KubeClient } = await import('../../sources/kubernetes/client.ts');
  const { KubernetesSource } = await import('../../sources/kubernetes/source.ts');
  const client = await KubeClient.connect({ kubeconfig: settings.kubeconfig });
  const source = new KubernetesSource({
    client,
    namespaces: settings.namespaces,
    allConfigMaps: readsConfigMaps(settings),
    cache,
    log,
  });
  const help = 'Time since the API server last showed that a kind is current.';
  const ages = metrics.gauge({ name: 'portico_watch_age_seconds', help, labels: ['kind'] });
  metrics.beforeScrape(() => {
    ages.remove(() => true);
    for (const { kind, seconds } of source.watchAges()) ages.series(kind).value = seconds;
  });
  const { withSecret } = await import('../../sources/kubernetes/one-secret.ts');
  const secret = unwatchedSecret(settings);
  return { source: secret ? withSecret(source, secret, { client, cache, log }) : source, client };
}

/** Nothing is read until `loop.start`. */
export async function createController(
  settings: Settings,
  pool: WorkerPool,
  telemetry: Telemetry,
): Promise<Controller> {
  const { log, metrics } = telemetry;
  const catalog = createCatalog(settings);
  const watchPlugins = await loadUserPlugins(settings, catalog, pool.plugins, telemetry);
  for (const warning of checkPluginSettings(catalog, settings)) log.warn({}, warning);
  const cache = new ResourceCache();
  const fromFiles = settings.manifests.length > 0;
  const opened = await (fromFiles ? openFiles : openCluster)(settings, cache, telemetry);
  const listeners = listenersOf(settings).map(({ name, address }) => ({ flag: name, port: address.port }));
  const reconciler = new Reconciler({ cache, catalog, options: { ...settings, fromFiles, listeners }, log });
  const store = await openAdminStore(settings, opened.client, { cache, catalog, log });
  const loop = new ControlLoop({ source: withStore(opened.source, store), reconciler, target: pool, log, metrics });
  const problems = new ProblemLog(log, opened.locator);
  loop.onReports((reports) => problems.record(reports));
  return { ...opened, cache, catalog, reconciler, loop, store, watchPlugins: () => watchPlugins(reconciler, loop) };
}
