// From settings to a source, a reconciler and the loop between them.

import type { AdminStore } from '../../admin/store/store.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import { ControlLoop } from '../../controller/loop.ts';
import { ProblemLog } from '../../controller/problem-log.ts';
import { Reconciler } from '../../controller/reconciler.ts';
import type { KubeClient } from '../../kube/client.ts';
import type { DiscoverySettings } from '../../model/discovery.ts';
import { resourceKey } from '../../model/resource.ts';
import { ResourceCache } from '../../sources/cache.ts';
import type { Locate } from '../../sources/files/locator.ts';
import { combineSources, type Source } from '../../sources/source.ts';
import type { StateStore } from '../../store/state-store.ts';
import { readsConfigMaps } from '../../translate/core/options.ts';
import type { WorkerPool } from '../../workers/pool.ts';
import { checkPluginSettings, createCatalog } from '../catalog.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { unwatchedSecret } from '../settings/unwatched-secret.ts';
import { openAdminStore } from './admin-store.ts';
import { logPassedOver } from './passed-over.ts';
import { staleSettings } from './plugin-reload.ts';
import { remoteSources } from './remote-sources.ts';
import { openStateStore } from './state-store.ts';
import type { Telemetry } from './telemetry.ts';
import { listenersOf, serverPortsOf } from './traffic.ts';
import { loadUserPlugins } from './user-plugins.ts';

interface OpenSource {
  source: Source;
  state: StateStore;
  /** Only with a cluster. */
  client?: KubeClient;
  /** Only with files. */
  locator?: () => Locate;
  rescan?: () => void;
}

export interface Controller extends OpenSource {
  cache: ResourceCache;
  catalog: PluginCatalog;
  reconciler: Reconciler;
  loop: ControlLoop;
  /** The objects of the Admin API. */
  store: AdminStore;
  discovery: DiscoverySettings | undefined;
  /** Call it once traffic is served. Returns a function that stops swapping the user's plugins. */
  watchPlugins(): () => void;
  /** Does not wait for the watch. Resolves to what is not in force. */
  reloadPlugins(): Promise<string[]>;
}

async function openFiles(settings: Settings, cache: ResourceCache, telemetry: Telemetry): Promise<OpenSource> {
  if (settings.kubeconfig !== undefined) throw new UsageError('--manifests and --kubeconfig exclude each other');
  const { FileSource } = await import('../../sources/files/source.ts');
  const state = await openStateStore(settings, undefined, telemetry);
  const { manifests: paths, namespaces } = settings;
  const secret = unwatchedSecret(settings);
  const alsoKey = secret && resourceKey('Secret', secret.namespace, secret.name);
  const source = new FileSource({
    paths,
    namespaces,
    alsoKey,
    allowedEnv: settings.pluginEnv,
    cache,
    state,
    log: telemetry.log,
  });
  // A broken file needs its stored objects when it is first read.
  const start = (): Promise<void> => state.start().then(() => source.start());
  return {
    source: { ...combineSources(source, state), start },
    state,
    locator: () => source.locator(),
    rescan: () => source.rescan(),
  };
}

async function openCluster(settings: Settings, cache: ResourceCache, telemetry: Telemetry): Promise<OpenSource> {
  const { log, metrics } = telemetry;
  const { KubeClient } = await import('../../kube/client.ts');
  const { KubernetesSource } = await import('../../sources/cluster/source.ts');
  const client = await KubeClient.connect({ kubeconfig: settings.kubeconfig });
  const source = new KubernetesSource({
    client,
    namespaces: settings.namespaces,
    policy: {
      vital: [settings.ownNamespace, settings.nginxConfigMap?.namespace ?? []].flat(),
      areConfined: settings.tenancy === 'strict',
    },
    allConfigMaps: readsConfigMaps(settings),
    gatewayApi: settings.gatewayApi,
    cache,
    log,
  });
  const help = 'Time since the API server last showed that a kind is current.';
  const ages = metrics.gauge({ name: 'portico_watch_age_seconds', help, labels: ['kind'] });
  const leftOut = metrics.gauge({
    name: 'portico_namespace_left_out',
    help: '1 while a namespace of --namespace is not served, because RBAC forbids it.',
    labels: ['name'],
  });
  metrics.beforeScrape(() => {
    for (const [name, isLeftOut] of source.leftOut()) leftOut.series(name).value = Number(isLeftOut);
    ages.remove(() => true);
    for (const { kind, seconds } of source.watchAges()) ages.series(kind).value = seconds;
  });
  const { secretSource } = await import('../../sources/cluster/one-secret.ts');
  const secret = unwatchedSecret(settings);
  const state = await openStateStore(settings, client, telemetry);
  const others = secret ? [secretSource(secret, { client, cache, log })] : [];
  const { gatewayServiceSources } = await import('./provisioner.ts');
  others.push(...gatewayServiceSources(settings, { client, cache, log }));
  return { source: combineSources(source, state, ...others), client, state };
}

/** Nothing is read until `loop.start`. */
export async function createController(
  settings: Settings,
  pool: WorkerPool,
  telemetry: Telemetry,
): Promise<Controller> {
  const { log, metrics } = telemetry;
  const catalog = createCatalog(settings);
  const userPlugins = await loadUserPlugins(settings, catalog, pool.plugins, telemetry);
  for (const warning of checkPluginSettings(catalog, settings)) log.warn({}, warning);
  if (settings.leanHttp !== undefined) log.warn({}, '--lean-http has no effect: there is only one HTTP/1.1 path');
  const cache = new ResourceCache(log);
  const fromFiles = settings.manifests.length > 0 || (settings.standalone && settings.kubeconfig === undefined);
  const opened = await (fromFiles ? openFiles : openCluster)(settings, cache, telemetry);
  const listeners = listenersOf(settings).map(({ name, address }) => ({ flag: name, port: address.port }));
  const options = { ...settings, fromFiles, listeners, reservedPorts: serverPortsOf(settings) };
  const reconciler = new Reconciler({
    cache,
    catalog,
    options,
    state: opened.state,
    log,
    ...remoteSources(settings, log),
  });
  const store = await openAdminStore(settings, opened.client, { cache, catalog, log });
  const loop = new ControlLoop({
    source: combineSources(opened.source, store),
    reconciler,
    target: pool,
    log,
    metrics,
  });
  if (fromFiles) logPassedOver(loop, reconciler, log);
  const problems = new ProblemLog(log, opened.locator);
  loop.onReports((reports) => problems.record(reports));
  const watchPlugins = (): (() => void) => userPlugins.watch(reconciler, loop);
  const reloadPlugins = async (): Promise<string[]> => [
    ...(await userPlugins.reload()),
    ...(await staleSettings(settings)),
  ];
  return {
    ...opened,
    cache,
    catalog,
    reconciler,
    loop,
    store,
    discovery: settings.discovery,
    watchPlugins,
    reloadPlugins,
  };
}
