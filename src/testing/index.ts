// `portico-ingress/sdk/testing`: one plugin on the real engine, for any test runner.
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { JsonObject } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { describeFault, under } from '../base/problem.ts';
import { type Placement, PluginCatalog } from '../catalog/catalog.ts';
import { Engine } from '../engine/engine.ts';
import { createSharedMemory, openSharedState } from '../engine/state/memory.ts';
import type { Entity, Origin } from '../model/entity.ts';
import { builtInPlugins } from '../plugins/index.ts';
import { findModule } from '../runtimes/directory/scan.ts';
import { loadSource } from '../runtimes/directory/source.ts';
import { luaPlugins, luaScripts } from '../runtimes/lua/index.ts';
import { checkedPlugin } from '../runtimes/modules/exported.ts';
import { Reads } from '../runtimes/reads.ts';
import type { ControlReply, ControlRequest } from '../sdk/endpoints.ts';
import type { Plugin } from '../sdk/plugin.ts';
import { type BackendRequest, type Responder, startBackend } from './backend.ts';

export type { BackendReply, BackendRequest } from './backend.ts';

export interface TestOptions {
  /** The route's path. `/*` by default. */
  uri?: string;
  /** Built-in plugins to put on the route too, with their configurations. */
  plugins?: JsonObject;
  /** The plugins of each consumer, by username. */
  consumers?: Record<string, JsonObject>;
  metadata?: JsonObject;
  /** The plugin's `plugin_attr`. */
  attributes?: JsonObject;
  /** What the backend answers. By default, 200 and `hello`. */
  backend?: Responder;
}

export interface LogEntry extends JsonObject {
  level: 'debug' | 'info' | 'warn' | 'error';
  message: string;
}

export interface TestGateway {
  /** Such as `http://127.0.0.1:40123`. */
  readonly url: string;
  /** What has reached the backend. */
  readonly received: readonly BackendRequest[];
  readonly logs: readonly LogEntry[];
  /** The standard `fetch`, which here follows no redirect. */
  fetch(target: string, init?: RequestInit): Promise<Response>;
  /** Calls an endpoint of `controlApi`. Nothing if there is none at that path. */
  control(path: string, request?: Partial<ControlRequest>): Promise<ControlReply | undefined>;
  /** Waits for `dispose` and `destroy`. */
  close(): Promise<void>;
}

const CLOSING_TIME = 1000;
const origin: Origin = { kind: 'routes', namespace: '', name: 'test', createdAt: 0 };

function recordingLog(entries: LogEntry[], bound: JsonObject = {}): Logger {
  const at =
    (level: LogEntry['level']) =>
    (fields: JsonObject, message: string): void =>
      void entries.push({ ...bound, ...fields, level, message });
  const child = (fields: JsonObject): Logger => recordingLog(entries, { ...bound, ...fields });
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), child };
}

async function load(given: Plugin | string | URL): Promise<Plugin> {
  if (typeof given !== 'string' && !(given instanceof URL)) return checkedPlugin(given);
  const file = typeof given === 'string' ? resolve(given) : fileURLToPath(given);
  if (file.endsWith('.lua'))
    return loadSource({ kind: 'lua', file, directory: dirname(file).replace(/[/\\]apisix[/\\]plugins$/, '') });
  return loadSource((await findModule(file, new Reads())).source());
}

function assertValid(catalog: PluginCatalog, plugins: JsonObject, placement: Placement): void {
  const errors = Object.entries(plugins)
    .flatMap(([name, config]) => under(name, catalog.parse(name, config, placement).problems))
    .filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(errors.map(describeFault).join('; '));
}

/**
 * Serves one route with the plugin, in front of a backend that records. `given` is a plugin, or the file of a module or of a
 * Lua plugin, which is loaded as from `--plugin-dir`. It rejects if the configuration is bad, or if `init`
 * or `create` throws.
 */
export async function testPlugin(
  given: Plugin | string | URL,
  config: JsonObject = {},
  options: TestOptions = {},
): Promise<TestGateway> {
  const { uri = '/*', consumers = {}, metadata, attributes } = options;
  const plugin = await load(given);
  const pluginAttributes = attributes ? { [plugin.name]: attributes } : {};
  const catalog = new PluginCatalog(
    [...builtInPlugins, ...luaPlugins, plugin],
    pluginAttributes,
    undefined,
    luaScripts,
  );
  const plugins = { ...options.plugins, [plugin.name]: config };
  assertValid(catalog, plugins, 'route');
  assertValid(catalog, metadata ? { [plugin.name]: metadata } : {}, 'metadata');
  for (const held of Object.values(consumers)) assertValid(catalog, held, 'consumer');

  const logs: LogEntry[] = [];
  const backend = await startBackend(options.backend ?? (() => ({})));
  const shared = openSharedState(createSharedMemory({ counters: 2 ** 14 }), 0);
  const engine = new Engine({ pluginAttributes }, { catalog, shared, log: recordingLog(logs) });
  const upstream = { nodes: [{ host: '127.0.0.1', port: backend.port, weight: 1 }] };
  const entities: Entity[] = [{ kind: 'routes', id: 'test', origin, value: { uri, plugins, upstream } }];
  if (metadata) entities.push({ kind: 'plugin_metadata', id: plugin.name, origin, value: metadata });
  for (const [username, held] of Object.entries(consumers))
    entities.push({ kind: 'consumers', id: username, origin, value: { username, plugins: held } });
  engine.apply(entities);

  const close = async (): Promise<void> => {
    await engine.close(CLOSING_TIME);
    backend.close();
  };
  // The engine logs what it cannot build, and goes on.
  const failure = logs.find(({ level, err }) => level === 'error' && err !== undefined);
  if (failure) {
    await close();
    throw failure.err;
  }
  const { port } = await engine.listen('http', { host: '127.0.0.1', port: 0 });
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    received: backend.received,
    logs,
    fetch: (target, init) => fetch(url + target, { redirect: 'manual', ...init }),
    control: (path, request) =>
      engine.callControlEndpoint({ method: 'GET', query: '', headers: {}, body: '', ...request, path }),
    close,
  };
}
