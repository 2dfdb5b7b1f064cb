import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createAdminApi } from '../../src/admin/api/api.ts';
import { createAdminServer } from '../../src/admin/api/server.ts';
import { AdminStore } from '../../src/admin/store/store.ts';
import { ControlLoop } from '../../src/controller/loop.ts';
import { Reconciler } from '../../src/controller/reconciler.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { openSecret } from '../../src/sources/secrets/index.ts';
import { combineSources } from '../../src/sources/source.ts';
import { FileBackend } from '../../src/store/file-backend.ts';
import { Keyring } from '../../src/store/keyring.ts';
import { listen } from './backend.ts';
import { send } from './client.ts';
import { startEngine } from './engine.ts';
import { scratchFolder } from './portico.ts';

export const ADMIN_KEY = 'admin-key-for-tests';
export const VIEWER_KEY = 'viewer-key-for-tests';

/** Calls the Admin API on a port. A body that is text or bytes is sent as it is. */
export function adminClient(port: number) {
  return (method: string, path: string, body?, { key = ADMIN_KEY, headers = {}, ...rest } = {}) => {
    const bytes = typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const all = { ...(key && { 'x-api-key': key }), ...headers };
    return send(port, { method, path: `/apisix/admin${path}`, headers: all, body: bytes, ...rest });
  };
}

/** A replica on this thread, with its objects in `folder`, until the test ends. `resources` start in the cache. */
export async function startAdmin({
  folder = join(scratchFolder(), 'state'),
  resources = [],
  keyring = [],
  allow = [],
  bounds = {},
  isWriter = true,
  beforeApply = async () => {},
} = {}) {
  const running = await startEngine([], { plugins: builtInPlugins });
  const { catalog, engine, log } = running;
  const cache = new ResourceCache();
  for (const resource of resources) cache.set(resource);
  const options = { ingressClasses: ['apisix'], fromFiles: true, tenancy: 'open' };
  const reconciler = new Reconciler({ cache, catalog, options, log, openSecret: (request) => openSecret(request, 50) });
  const backend = new FileBackend({ folder, store: 'portico', isOptional: false, log });
  const parts = { backend, name: 'portico', cache, catalog, keyring: new Keyring(keyring), isWriter, log, bounds };
  const store = new AdminStore(parts);
  const idle = async () => {};
  const loop = new ControlLoop({
    source: combineSources({ start: idle, stop: idle, wantPods: idle }, store),
    reconciler,
    target: { apply: (changes) => beforeApply().then(() => engine.apply(changes)) },
    log,
    metrics: new MetricRegistry(() => {}),
  });
  onTestFinished(() => loop.stop());
  await loop.start();
  engine.apply(reconciler.entities());
  const api = createAdminApi(
    { store, cache, catalog, reconciler, settled: () => loop.settled(), reloadPlugins: async () => [], log },
    { adminKeys: [ADMIN_KEY], viewerKeys: [VIEWER_KEY], allow },
  );
  const { port } = await listen(createAdminServer(api));
  const status = async (sent) => (await running.send(sent)).status;
  return { ...running, api, cache, reconciler, folder, call: adminClient(port), status, stop: () => loop.stop() };
}
