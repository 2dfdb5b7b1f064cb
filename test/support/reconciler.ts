// A reconciler over a cache, with stand-in plugins so that its tests do not change with the real ones.
import { expect } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { Reconciler } from '../../src/controller/reconciler.ts';
import { keyOf } from '../../src/model/resource.ts';
import { grpcTranscode } from '../../src/plugins/grpc/grpc-transcode.ts';
import { trafficSplit } from '../../src/plugins/traffic/traffic-split/index.ts';
import { workflow } from '../../src/plugins/traffic/workflow.ts';
import { checkAddresses } from '../../src/sdk/addresses.ts';
import { definePlugin } from '../../src/sdk/plugin.ts';
import { ResourceCache } from '../../src/sources/cache.ts';

export function standIn(name: string, rest = {}) {
  return definePlugin({ name, version: 1, priority: 0, schema: { type: 'object' }, create: () => ({}), ...rest });
}

const auth = (name: string, key: string) =>
  standIn(name, {
    type: 'auth',
    consumerSchema: {
      type: 'object',
      properties: { [key]: { type: 'string' } },
      required: [key],
      additionalProperties: true,
    },
    credentialKey: (credential) => credential[key],
  });

export const STAND_INS = [
  auth('key-auth', 'key'),
  auth('basic-auth', 'username'),
  auth('jwt-auth', 'key'),
  auth('hmac-auth', 'key_id'),
  standIn('ip-restriction', {
    controlsAccess: true,
    check: (config) => checkAddresses(config.whitelist ?? config.blacklist ?? []),
  }),
  standIn('forward-auth', { controlsAccess: true, addressFields: ['uri'] }),
  standIn('limit-count', {
    schema: {
      type: 'object',
      properties: { count: { type: 'integer', minimum: 1 } },
      required: ['count'],
      additionalProperties: true,
    },
    addressFields: ['redis_host', 'redis_cluster_nodes.*'],
  }),
  ...[trafficSplit, workflow, grpcTranscode].map(({ name, references }) => standIn(name, { references })),
  ...'cors csrf redirect proxy-rewrite response-rewrite fault-injection prometheus'
    .split(' ')
    .map((name) => standIn(name)),
];

const identify = ({ kind, id }) => `${kind} ${id}`;

export function startReconciler(
  objects = [],
  {
    plugins = STAND_INS,
    catalog = new PluginCatalog(plugins),
    state = undefined,
    openSecret = undefined,
    openService = undefined,
    ...options
  } = {},
) {
  const cache = new ResourceCache();
  const logged = [];
  const write = (level) => (fields, message) => logged.push({ level, message, ...fields });
  const log = {
    debug: write('debug'),
    info: write('info'),
    warn: write('warn'),
    error: write('error'),
    child: () => log,
  };
  const reconciler = new Reconciler({
    cache,
    catalog,
    state,
    openSecret,
    openService,
    log,
    options: { ingressClasses: ['apisix'], fromFiles: true, tenancy: 'open', ownNamespace: 'portico', ...options },
  });
  /** Built only from what `reconcile` returns, as the engine's and the status writer's views are. */
  const model = new Map();
  const reports = new Map();

  function reconcile() {
    const result = reconciler.reconcile();
    for (const change of result.changes) {
      if (change.value) model.set(identify(change), change);
      else expect(model.delete(identify(change))).toBe(true);
    }
    for (const report of result.reports) {
      if (report.gone) reports.delete(keyOf(report.resource));
      else reports.set(keyOf(report.resource), report);
    }
    return { ...result, changed: result.changes.map((change) => `${change.value ? '' : '-'}${identify(change)}`) };
  }

  const entities = (kind: string) => [...model.values()].filter((entity) => entity.kind === kind);
  const world = {
    cache,
    reconciler,
    logged,
    model,
    reports,
    reconcile,
    apply(...resources) {
      for (const resource of resources) cache.set(resource);
      return reconcile();
    },
    remove(...resources) {
      for (const resource of resources) cache.delete(keyOf(resource));
      return reconcile();
    },
    value: (kind: string, id: string) => model.get(`${kind} ${id}`)?.value,
    values: (kind: string) => entities(kind).map(({ value }) => value),
    /** The value of the one entity of a kind. */
    only(kind: string) {
      expect(entities(kind)).toHaveLength(1);
      return entities(kind)[0].value;
    },
    report: (resource) => reports.get(keyOf(resource)),
    /** Each as `severity field: cause`. */
    problems: (resource) => world.report(resource).problems.map((one) => `${one.severity} ${one.field}: ${one.cause}`),
  };
  world.apply(...objects);
  return world;
}
