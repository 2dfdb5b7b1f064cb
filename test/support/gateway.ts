import { Reconciler } from '../../src/controller/reconciler.ts';
import { keyOf } from '../../src/model/resource.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { luaPlugins } from '../../src/runtimes/lua/index.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';
import { startBackend } from './backend.ts';
import { startEngine } from './engine.ts';

/**
 * Portico on this thread, from parsing to proxying, until the test ends. `documents` is YAML text, one document or a
 * list of them: Kubernetes objects, or standalone documents such as `{ routes: [...] }`. `plugins` are added to the
 * built-in ones, and `controller` holds the reconciler's options.
 */
export async function startGateway(documents, { plugins = [], controller = {}, ...settings } = {}) {
  const running = await startEngine([], { ...settings, plugins: [...builtInPlugins, ...luaPlugins, ...plugins] });
  const cache = new ResourceCache();
  const options = {
    ingressClasses: ['apisix'],
    fromFiles: true,
    tenancy: 'open',
    ownNamespace: 'portico',
    ...controller,
  };
  const reconciler = new Reconciler({ cache, catalog: running.catalog, options, log: running.log });

  /** Replaces all documents. The change serves when this returns. */
  const apply = (next) => {
    const text =
      typeof next === 'string'
        ? next
        : [next]
            .flat(2)
            .map((one) => JSON.stringify(one))
            .join('\n---\n');
    const { resources, failed, problems } = parseManifests(Buffer.from(text), 'test.yaml');
    if (failed) throw new Error(JSON.stringify(problems));
    const kept = new Set(resources.map(keyOf));
    for (const key of [...cache.values()].map(keyOf)) if (!kept.has(key)) cache.delete(key);
    for (const resource of resources) cache.set(resource);
    running.engine.apply(reconciler.reconcile().changes);
  };
  apply(documents);
  const problems = () => [...reconciler.reports()].flatMap((report) => report.problems);
  return { ...running, apply, problems, reconciler };
}

/** One route `/*` with these plugins, in front of a recording backend. `more` is added to the standalone document. */
export async function startRoute(plugins, more = {}, settings = {}) {
  const backend = await startBackend();
  const gateway = await startGateway(
    { routes: [{ id: 'r', uri: '/*', upstream: backend.upstream, plugins }], ...more },
    settings,
  );
  return { ...gateway, backend };
}
