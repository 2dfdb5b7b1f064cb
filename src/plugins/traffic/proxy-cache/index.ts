import { tmpdir } from 'node:os';
import { type Context, definePlugin, type Handler, type PluginScope } from '../../../sdk/index.ts';
import { withBodyFor } from '../../../sdk/internal.ts';
import { parseDuration, parseSize } from '../../kit/units.ts';
import { bodiesInMemory } from './bodies.ts';
import { Cache, type CacheZone } from './cache.ts';
import { DiskBodies } from './disk.ts';
import { Entries } from './entries.ts';
import {
  type Attributes,
  attributesSchema,
  type Config,
  check,
  DEFAULT_DISK_SIZE,
  findZone,
  schema,
} from './schema.ts';

function openZone(config: Config, { attributes, shared, log }: PluginScope<unknown, unknown, Attributes>): CacheZone {
  const zone = findZone(config, attributes);
  if (typeof zone === 'string') throw new Error(zone);
  if (zone.cache_levels !== undefined) log.warn({ zone: zone.name }, 'cache_levels has no effect');
  const name = `proxy-cache/${zone.name}`;
  const memory = parseSize(zone.memory_size);
  const bodies =
    config.cache_strategy === 'memory'
      ? bodiesInMemory(Math.min(config.max_resp_body_size - 1, memory))
      : new DiskBodies(
          zone.name,
          zone.disk_path ?? tmpdir(),
          parseSize(zone.disk_size ?? DEFAULT_DISK_SIZE),
          shared.counters(name),
          log,
        );
  return {
    bodies,
    entries: new Entries(shared.dictionary(name, memory), bodies),
    diskLifetime: parseDuration(attributes.cache_ttl),
  };
}

function hideCacheHeaders({ response: { headers } }: Context): void {
  headers.delete('cache-control');
  headers.delete('expires');
}

export const proxyCache = definePlugin({
  name: 'proxy-cache',
  version: 0.2,
  priority: 1085,
  description: 'Caches responses, in memory or on disk.',
  schema,
  attributesSchema,
  check,
  create(config, scope) {
    const zone = openZone(config, scope);
    const cache = new Cache(config, scope.key, zone);
    const isOnDisk = config.cache_strategy === 'disk';
    const purgeOr = (otherwise: Handler): Handler =>
      withBodyFor(cache.inputs, (ctx) => (ctx.request.method === 'PURGE' ? cache.purge(ctx) : otherwise(ctx)));
    const lookUp: Handler = (ctx) => cache.lookUp(ctx);
    return {
      // As in APISIX, a hit in memory comes before the limiting plugins, and a hit on disk after them.
      access: purgeOr(isOnDisk ? (): void => {} : lookUp),
      before_proxy: isOnDisk ? lookUp : undefined,
      header_filter(ctx) {
        cache.onReply(ctx);
        if (config.hide_cache_headers) hideCacheHeaders(ctx);
      },
      body_filter: isOnDisk ? (ctx): Promise<void> | undefined => cache.pace(ctx) : undefined,
      dispose: zone.bodies.close?.bind(zone.bodies),
    };
  },
});
