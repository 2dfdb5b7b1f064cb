// `/v1`, in the shapes of APISIX's Control API.

import type { JsonObject } from '../../base/json.ts';
import { pathsOf } from '../../engine/router/path-pattern.ts';
import { hasNames } from '../../engine/upstream/dns/named-nodes.ts';
import { ENTITY_SCHEMAS, type Entity } from '../../model/entity.ts';
import { listNodes, type Upstream } from '../../model/upstream.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { describePlugins } from '../plugin-schemas.ts';
import { redactEntity } from '../redact.ts';
import { dumpRegistry } from './discovery.ts';
import type { Configuration, ControlParts } from './parts.ts';

type Dumped = Entity<'routes' | 'services' | 'upstreams' | 'plugin_metadata'>;

const DUMPED = new Map<string, Dumped['kind']>([
  ['route', 'routes'],
  ['service', 'services'],
  ['upstream', 'upstreams'],
  ['plugin_metadata', 'plugin_metadata'],
]);
const CHECKED_KINDS = ['routes', 'services', 'upstreams', 'stream_routes'];

function describeSchemas({ catalog }: Configuration): JsonObject {
  const main = Object.entries(ENTITY_SCHEMAS).map(([kind, schema]) => [kind.replace(/s$/, ''), schema]);
  return {
    main: Object.fromEntries(main),
    plugins: Object.fromEntries(describePlugins(catalog.values(), 'http')),
    stream_plugins: Object.fromEntries(describePlugins(catalog.values(), 'stream')),
  };
}

function upstreamInFull(upstream: Upstream): Upstream {
  const nodes = upstream.nodes && listNodes(upstream.nodes);
  return { type: 'roundrobin', scheme: 'http', pass_host: 'pass', hash_on: 'vars', ...upstream, nodes };
}

function dump(shown: Dumped): JsonObject {
  const { kind, id, origin } = shown;
  if (shown.kind === 'plugin_metadata') return { ...shown.value, id };
  const upstream = shown.kind === 'upstreams' ? shown.value : shown.value.upstream;
  const full = upstream && upstreamInFull(upstream);
  const value: JsonObject = shown.kind === 'upstreams' ? { ...full, id } : { ...shown.value, upstream: full, id };
  if (shown.kind === 'routes') {
    const { priority = 0, status = 1, paths } = shown.value;
    Object.assign(value, { priority, status }, paths && { uris: pathsOf(shown.value).map(({ text }) => text) });
  }
  const modifiedIndex = shown.value.update_time ?? Math.floor(origin.createdAt / 1000);
  return {
    key: `/apisix/${kind}/${id}`,
    value,
    has_domain: upstream !== undefined && hasNames(upstream),
    modifiedIndex,
    orig_modifiedIndex: modifiedIndex,
    source: { kind: origin.kind, namespace: origin.namespace, name: origin.name },
  };
}

function dumpAll({ reconciler, catalog }: Configuration, kind: Dumped['kind'], id?: string): JsonObject[] {
  const isWanted = (entity: Entity): entity is Dumped => entity.kind === kind && (id === undefined || entity.id === id);
  return reconciler
    .entities()
    .filter(isWanted)
    .map((entity) => dump(redactEntity(entity, catalog)));
}

async function healthOf({ workers, reconciler }: ControlParts, kind: string, id: string): Promise<object> {
  if (id === '') throw new ReplyError(404, `missing src id for src type ${kind}`);
  if (!CHECKED_KINDS.includes(kind)) throw new ReplyError(400, `invalid src type ${kind}`);
  const found = (await workers.askAny('health', undefined)).find(({ name }) => name === `/apisix/${kind}/${id}`);
  if (found) return found;
  const exists = reconciler.entities().some((entity) => entity.kind === kind && entity.id === id);
  throw new ReplyError(404, exists ? `no checker for ${kind}[${id}]` : `${kind}[${id}] not found`);
}

/** The body for a GET of `/v1/` and these steps, or nothing if they name no endpoint. An id may have slashes. */
export async function getV1(parts: ControlParts, [word = '', ...rest]: readonly string[]): Promise<object | undefined> {
  const [first = '', ...others] = rest;
  if (word === 'discovery') return others.join('/') === 'dump' ? dumpRegistry(parts, first) : undefined;
  if (word === 'healthcheck')
    return first === '' ? parts.workers.askAny('health', undefined) : healthOf(parts, first, others.join('/'));
  if (rest.length === 0) {
    if (word === 'schema') return describeSchemas(parts);
    const listed = word.endsWith('s') ? DUMPED.get(word.slice(0, -1)) : undefined;
    return listed && dumpAll(parts, listed);
  }
  const [kind, id] = [DUMPED.get(word), rest.join('/')];
  if (!kind) return undefined;
  const [found] = dumpAll(parts, kind, id);
  if (!found) throw new ReplyError(404, `${word.replace('_', ' ')}[${id}] not found`);
  return found;
}
