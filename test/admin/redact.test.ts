import { expect, it } from 'vitest';
import { redactEntity } from '../../src/admin/redact.ts';
import { REDACTED } from '../../src/base/url-credentials.ts';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { Reconciler } from '../../src/controller/reconciler.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { entity, recordingLog } from '../support/engine.ts';
import { apisixRoute, custom, secret } from '../support/objects.ts';

const catalog = new PluginCatalog(builtInPlugins);
const tls = { tls: { client_cert: 'public', client_key: 'hush' } };

it.each([
  ['ssls', 's', { cert: 'public', key: 'hush', keys: ['hush', 'hush'] }],
  ['upstreams', 'u', tls],
  ['routes', 'r', { upstream: tls }],
  ['routes', 'r', { plugins: { 'key-auth': { header: 'public', rules: [{ weighted: [{ upstream: tls }] }] } } }],
  ['routes', 'r', { plugins: { 'openid-connect': { client_id: 'public', session: { redis: { password: 'hush' } } } } }],
  [
    'routes',
    'r',
    { plugins: { 'multi-auth': { auth_plugins: [{ 'jwt-auth': { secret: 'hush', header: 'public' } }] } } },
  ],
  ['routes', 'r', { plugins: { 'multi-auth': { any: [['csrf', { key: 'hush', name: 'public' }]] } } }],
  ['routes', 'r', { name: 'public', plugins: { uninstalled: 'hush' } }],
  ['routes', 'r', { plugins: { 'ai-proxy': { provider: 'public', auth: { aws: { secret_access_key: 'hush' } } } } }],
  ['routes', 'r', { plugins: { 'ai-proxy-multi': { instances: [{ name: 'public', auth: { header: 'hush' } }] } } }],
  ['credentials', 'c', { plugins: { 'basic-auth': { username: 'public', password: 'hush' } } }],
  ['plugin_metadata', 'limit-count', { redis_password: 'hush', other: 'public' }],
])('hides the secrets of %s %s %j, and nothing else', (kind, id, value) => {
  const before = JSON.stringify(value);
  const shown = redactEntity(entity(kind, id, value), catalog);
  expect(JSON.stringify(shown.value)).toBe(before.replaceAll('hush', REDACTED));
  expect(JSON.stringify(value)).toBe(before);
});

it('hides whatever a secretRef supplied, even under another name', () => {
  const cache = new ResourceCache();
  const plugins = [{ name: 'key-auth', enable: true, config: { query: 'public' }, secretRef: 'header' }];
  for (const resource of [
    secret('shop/header', { header: 'hush' }),
    secret('shop/pair', { access_key: 'hush-id', secret_key: 'hush' }),
    apisixRoute('shop/web', { plugins }),
    custom('ApisixGlobalRule', 'shop/all', { plugins }),
    custom('ApisixPluginConfig', 'shop/set', { plugins }),
    custom('ApisixConsumer', 'shop/ann', { authParameter: { hmacAuth: { secretRef: { name: 'pair' } } } }),
  ])
    cache.set(resource);
  const options = { ingressClasses: ['apisix'], fromFiles: true, tenancy: 'open' };
  const reconciler = new Reconciler({ cache, catalog, options, log: recordingLog() });
  reconciler.reconcile();
  const holders = reconciler.entities().filter((one) => JSON.stringify(one).includes('hush'));
  const route = { 'key-auth': { query: 'public', header: REDACTED } };
  expect(Object.fromEntries(holders.map((one) => [one.kind, redactEntity(one, catalog).value.plugins]))).toEqual({
    routes: route,
    global_rules: route,
    plugin_configs: route,
    consumers: { 'hmac-auth': { key_id: REDACTED, secret_key: REDACTED } },
  });
});
