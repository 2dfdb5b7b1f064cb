// Gateway listeners and their routes, as translation would make them.
import { startBackend } from './backend.ts';
import { entity } from './engine.ts';

export const listener = (id, port, value = {}, origin = {}) =>
  entity('listeners', id, { protocol: 'http', port, external_port: 80, group: 'default/gateway', ...value }, origin);

export const prefix = (path) => ({ paths: [{ type: 'segments', path }] });
export const removal = ({ kind, id }) => ({ kind, id });
export const target = (upstream_id, more = {}) => ({ upstream_id, weight: 1, ...more });

/** A backend that answers with its name, and its upstream, whose id is that name. */
export async function namedBackend(name) {
  const backend = await startBackend({ body: name });
  return Object.assign(backend, { entity: entity('upstreams', name, backend.upstream) });
}

/** It goes to the upstream of its own id, unless `value` says otherwise. */
export const routeOn = (listeners, id, value = {}, origin = {}) =>
  entity('routes', id, { ...prefix('/'), listeners, targets: [target(id)], ...value }, origin);
