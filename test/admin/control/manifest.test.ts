// A copied manifest is checked by `portico check`, and then served in the place of its route.
import { loadAll } from 'js-yaml';
import { expect, it } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startControl } from '../../support/control.ts';
import { gateway, gatewayClass, listener } from '../../support/gateway-api.ts';
import { secret, service, slice } from '../../support/objects.ts';
import { runPortico } from '../../support/portico.ts';

const edge = [gatewayClass(), gateway('edge', [listener('http')])];
const KINDS = ['ApisixRoute', 'HTTPRoute'];
const copy = async (control, id, kind) =>
  (await control({ method: 'POST', path: '/portico/manifest', body: JSON.stringify({ id, kind }) })).json;
const tagging = (name) => ({ 'response-rewrite': { headers: { set: { 'x-from': name } } } });

it.for(KINDS)('gives an %s that passes the check and serves as the route did', async (kind) => {
  const backend = await startBackend(({ url }) => ({ body: url }));
  const checks = { active: { http_path: '/up', timeout: 2, healthy: { interval: 30, http_statuses: [200] } } };
  const upstream = { ...backend.upstream, type: 'chash', key: 'uri', retries: 1, timeout: { read: 1.5 }, checks };
  const route = {
    id: 7,
    name: 'Shop API',
    uris: ['/exact', '/users/:id/cart', '/static/*'],
    methods: ['GET', 'POST'],
    vars: [
      ['arg_v', '~=', 'old'],
      ['http_x_team', '!', 'in', ['red']],
    ],
    remote_addrs: ['127.0.0.0/8'],
    priority: 3,
    service_id: 's',
    plugin_config_id: 'c',
    plugins: { 'proxy-rewrite': { uri: '/rewritten' } },
  };
  const services = [{ id: 's', hosts: ['shop.test'], upstream, plugins: tagging('service') }];
  const { control, send, apply, problems } = await startControl([
    ...edge,
    { routes: [route], services, plugin_configs: [{ id: 'c', plugins: tagging('config') }] },
  ]);
  const paths = ['/exact', '/exact/more', '/users/1/cart', '/users/1/2/cart', '/static/a/b', '/exact?v=old'];
  const others = [{ method: 'PUT' }, { host: 'other.test' }, { headers: { 'x-team': 'red' } }];
  const outcomes = () =>
    Promise.all(
      [...paths.map((path) => ({ path })), ...others].map(async (more) => {
        const { status, headers, body } = await send({ host: 'shop.test', path: '/exact', ...more });
        return [status, headers['x-from'], body];
      }),
    );
  const before = await outcomes();
  expect(before.map(([status]) => status)).toEqual([200, 404, 200, 404, 200, 404, 404, 404, 404]);
  expect(before[0]).toEqual([200, 'config', '/rewritten']);

  const { yaml, notes } = await copy(control, '7', kind);
  expect(notes).toEqual(
    kind === 'HTTPRoute' ? [expect.stringContaining('regex'), expect.stringContaining('also matches /static')] : [],
  );
  const input = [yaml, ...edge.map((one) => JSON.stringify(one))].join('\n---\n');
  expect((await runPortico(['check', '-'], { input })).stdout).toMatch(/^\d objects in 1 file: 0 errors, 0 warnings/);
  apply([...edge, ...loadAll(yaml)]);
  expect(problems()).toEqual([]);
  expect(await outcomes()).toEqual(before);
  const { value } = (await control('/v1/upstreams')).json[0];
  expect(value).toMatchObject({ type: 'chash', key: 'uri', retries: 1, timeout: { read: 1.5 }, checks });
});

it.for(KINDS)("names what an %s cannot carry, and holds no secret and no pod's address", async (kind) => {
  const upstream = { discovery_type: 'kubernetes', service_name: 'shop/web:80', keepalive_pool: { size: 3 } };
  const route = { id: 'r', uri: '/', status: 0, vars: [['OR', ['arg_a', '==', '1'], ['arg_b', '==', '1']]], upstream };
  const { control } = await startControl([
    ...edge,
    service('shop/web'),
    slice('shop/web', ['127.0.0.9']),
    { routes: [{ ...route, filter_func: 'function() return true end', plugins: { csrf: { key: 'hunter2' } } }] },
  ]);
  const { yaml, notes } = await copy(control, 'r', kind);
  const own = kind === 'HTTPRoute' ? ['filter_func', 'replace [redacted]'] : ['vars[0]', 'Create the Secret r-csrf'];
  for (const named of ['disabled', 'upstream.keepalive_pool', ...own]) expect(notes.join('\n')).toContain(named);
  expect(yaml).toMatch(/^# /);
  expect(yaml).toMatch(kind === 'HTTPRoute' ? /backendRefs:\s+- name: web\s+port: 80/ : /serviceName: shop\/web:80/);
  expect(yaml).not.toMatch(/hunter2|127\.0\.0\.9/);
  expect((await copy(control, 'none', kind)).error_msg).toBe('there is no such HTTP route');
});

it('leaves an ApisixRoute closed until the Secret with its secrets exists', async () => {
  const { upstream } = await startBackend();
  const routes = [{ id: 'r', uri: '/', upstream, plugins: { csrf: { key: 'hunter2' } } }];
  const { control, send, apply } = await startControl({ routes });
  const objects = loadAll((await copy(control, 'r', 'ApisixRoute')).yaml);
  apply(objects);
  expect((await send('/')).status).toBe(503);
  apply([...objects, secret('r-csrf', { key: 'new' })]);
  expect((await send('/')).status).toBe(200);
});
