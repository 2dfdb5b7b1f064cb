// Adds to the engine's account of a route what only the controller knows: who asked for each plugin.
import type { TracedBackend, TracedPlugin, TracedWay } from '../../engine/explain/trace.ts';
import type { Entity } from '../../model/entity.ts';
import { FILTERS_PLUGIN, type Filter } from '../../model/filters.ts';
import { findFields } from '../../model/plugin-references.ts';
import type { NamedMatch, Route, StreamRoute } from '../../model/route.ts';
import { pluginOriginOf } from '../../translate/core/plugins/origins.ts';
import { valueAt } from '../paths.ts';
import type { ModelIndex } from './model-index.ts';
import type { ControlParts } from './parts.ts';
import { pluginNames } from './rows.ts';
import { keyOfOrigin, type Sources } from './sources.ts';
import type { Way, WayPlugin } from './views.ts';

type AnyRoute = Entity<'routes' | 'stream_routes'>;
type Parts = ControlParts & { model: ModelIndex; sources: Sources };

const MOST_SIDE_BACKENDS = 10;
const LEVELS: Record<string, string> = {
  global_rules: 'Global rule',
  services: 'Service',
  plugin_configs: 'Plugin config',
};

const filtersOf = (route: AnyRoute): Filter[] => (route.kind === 'routes' && route.value.filters) || [];
const typesOf = (filters: Filter[] = []): string[] => filters.map(({ type }) => type.replaceAll('_', ' '));

function attribute({ sources }: Parts, route: AnyRoute, { from, ...plugin }: TracedPlugin): WayPlugin {
  const level = LEVELS[from.kind];
  if (level !== undefined) return { ...plugin, level, holder: { kind: from.kind, id: from.id } };
  if (plugin.name === FILTERS_PLUGIN)
    return { ...plugin, level: 'Route', detail: typesOf(filtersOf(route)).join(', ') };
  const asked = pluginOriginOf(route.value.plugins?.[plugin.name]);
  if (!asked) return { ...plugin, level: route.origin.kind === 'Ingress' ? 'Annotations' : 'Route' };
  const { origin, field } = asked;
  if (origin.kind !== 'Ingress')
    return { ...plugin, level: origin.kind, holder: { kind: 'objects', id: keyOfOrigin(origin) } };
  const annotations = Object.keys(sources.reportOf(origin)?.resource.metadata.annotations ?? {});
  const [annotation] = annotations.filter((name) => field.includes(name)).sort((a, b) => b.length - a.length);
  return { ...plugin, level: annotation ? 'Annotation' : 'Annotations or defaults', detail: annotation };
}

/** Stream routes have no global rules, and their plugins have one order. */
function streamWay({ model, catalog }: Parts, route: AnyRoute, backends: TracedBackend[]): TracedWay {
  const holders = [model.find('services', route.value.service_id), route].filter((one) => one !== undefined);
  const byName = new Map(holders.flatMap((from) => pluginNames(from).map((name) => [name, from] as const)));
  const plugins = [...byName].map(([name, from]): TracedPlugin => {
    const meta = (field: string): unknown => valueAt(from.value, ['plugins', name, '_meta', field]);
    const priority = Number(meta('priority') ?? catalog.get(name)?.priority ?? 0);
    return { name, priority, from, skipped: meta('disable') === true ? 'it is disabled' : undefined };
  });
  const { listeners = [], closed } = route.value;
  return { listeners, plugins: plugins.sort((a, b) => b.priority - a.priority), backends, closed };
}

function sideUpstreams({ catalog, model }: Parts, route: AnyRoute, plugins: TracedPlugin[]): string[] {
  const named = plugins.flatMap(({ name, from, skipped }) => {
    const config = skipped ? undefined : valueAt(model.find(from.kind, from.id)?.value, ['plugins', name]);
    return findFields(config, catalog.get(name)?.references?.upstreamIds).map(([id]) => String(id));
  });
  return [...named, ...filtersOf(route).flatMap((filter) => ('upstream_id' in filter ? filter.upstream_id : []))];
}

export async function waysOf(parts: Parts, route: AnyRoute, backends: TracedBackend[]): Promise<Way[]> {
  const { workers } = parts;
  const traced = route.kind === 'routes' ? await workers.askAny('ways', route.id) : [streamWay(parts, route, backends)];
  const ways = traced.map(async (way): Promise<Way> => {
    const side = [...new Set(sideUpstreams(parts, route, way.plugins))]
      .filter((id) => !way.backends.some((backend) => backend.id === id))
      .slice(0, MOST_SIDE_BACKENDS);
    return {
      ...way,
      plugins: way.plugins.map((plugin) => attribute(parts, route, plugin)),
      sideBackends: await Promise.all(side.map((id) => workers.askAny('backend', id))),
    };
  });
  return Promise.all(ways);
}

const wordsOf = (term: unknown): string =>
  Array.isArray(term)
    ? term.map((part) => (Array.isArray(part) ? `(${wordsOf(part)})` : wordsOf(part))).join(' ')
    : String(term);

export function conditionsOf(route: Route & Pick<StreamRoute, 'server_addr'>): string[] {
  const {
    remote_addr,
    remote_addrs = remote_addr ? [remote_addr] : undefined,
    vars = [],
    headers = [],
    query = [],
  } = route;
  const named = (place: string, { name, type, value }: NamedMatch): string =>
    `${place} ${name} ${type === 'exact' ? '=' : '~'} ${value}`;
  return [
    ...headers.map((match) => named('header', match)),
    ...query.map((match) => named('query', match)),
    ...vars.map(wordsOf),
    remote_addrs && `client in ${remote_addrs.join(', ')}`,
    route.server_addr && `sent to ${route.server_addr}`,
    route.filter_func && 'filter_func returns true',
    route.priority ? `priority ${route.priority}` : undefined,
  ].filter((text) => text !== undefined);
}
