import { createHash, randomUUID } from 'node:crypto';
import {
  type Context,
  type Dictionary,
  definePlugin,
  type Handler,
  type PluginHost,
  type Reply,
  reply,
} from '../../../sdk/index.ts';
import { schema as cacheSchema } from '../proxy-cache/schema.ts';
import { readGraphql } from './request.ts';

const PURGE_PATH = '/apisix/plugin/graphql-proxy-cache/';
const KEY_VARIABLE = 'graphql_cache_entry';
const VERSIONS_BYTES = 8 * 1024 * 1024;

const { cache_strategy, cache_zone, cache_ttl, consumer_isolation, cache_set_cookie } = cacheSchema.properties;
const FIELDS = { cache_strategy, cache_zone, cache_ttl, consumer_isolation, cache_set_cookie } as const;

/** Each key that clients see stands for a random version, which proxy-cache stores under. A purge forgets it. */
const versionsOf = ({ shared }: PluginHost): Dictionary => shared.dictionary('graphql-proxy-cache', VERSIONS_BYTES);

function asProxyCache(config: Record<keyof typeof FIELDS, unknown>): object {
  const own = Object.entries(config).filter(([name]) => Object.hasOwn(FIELDS, name));
  const fixed = { cache_key: [`$${KEY_VARIABLE}`], cache_method: ['GET', 'POST'], cache_http_status: [200] };
  return { ...Object.fromEntries(own), ...fixed };
}

function purge(host: PluginHost, { request }: Context): Reply {
  const name = request.path.slice(PURGE_PATH.length);
  if (!/^(?:disk|memory)\/.+\/[^/]+$/.test(name)) return reply(400);
  const versions = versionsOf(host);
  if (versions.get(name) === undefined) return reply(404);
  versions.delete(name);
  return reply(200);
}

export const graphqlProxyCache = definePlugin({
  name: 'graphql-proxy-cache',
  version: 0.1,
  priority: 1009,
  description: 'Caches responses to GraphQL queries, in memory or on disk.',
  schema: { type: 'object', properties: FIELDS },
  check: (config, tools) => tools.checkPlugin('proxy-cache', asProxyCache(config)),
  api: (host) => [{ methods: ['PURGE'], uri: `${PURGE_PATH}*`, handler: (ctx) => purge(host, ctx) }],
  create(config, scope) {
    const cache = scope.nested('proxy-cache', asProxyCache(config), 'cache');
    const versions = versionsOf(scope);

    function keyOf({ request, route, identity }: Context): string {
      const caller = config.consumer_isolation ? identity?.consumer.username : undefined;
      const { method, host, path, query, headers, body = '' } = request;
      const head = JSON.stringify([
        scope.key,
        route?.id,
        caller,
        method,
        host,
        path,
        query,
        headers.get('content-type'),
      ]);
      return createHash('sha256').update(head).update(body).digest('hex').slice(0, 32);
    }

    async function lookUp(ctx: Context): Promise<Awaited<ReturnType<Handler>>> {
      const { method } = ctx.request;
      if (method !== 'GET' && method !== 'POST') return reply(405, undefined, { Allow: 'GET, POST' });
      const request = await readGraphql(ctx.request);
      if ('status' in request) return request;
      if (request.operations.some(({ operation }) => operation !== 'query')) {
        return ctx.response.headers.set('Apisix-Cache-Status', 'BYPASS');
      }
      const key = keyOf(ctx);
      const name = `${config.cache_strategy}/${ctx.route?.id}/${key}`;
      const fresh = randomUUID();
      versions.add(name, fresh);
      ctx.setVar(KEY_VARIABLE, `${key} ${versions.get(name) ?? fresh}`);
      ctx.response.headers.set('APISIX-Cache-Key', key);
      return cache.access?.(ctx);
    }

    return {
      access: lookUp,
      before_proxy: (ctx) => (ctx.assignedVars?.has(KEY_VARIABLE) ? cache.before_proxy?.(ctx) : undefined),
      header_filter: cache.header_filter,
      body_filter: cache.body_filter,
    };
  },
});
