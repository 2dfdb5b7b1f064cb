// Secrets and discovered nodes in translation, with fetches that the tests answer.
import { expect, onTestFinished, test } from 'vitest';
import { readDiscovery } from '../../src/cli/settings/discovery.ts';
import { startReconciler } from '../support/reconciler.ts';

const item = (kind, spec) => ({ apiVersion: 'standalone', kind, metadata: { name: spec.id, namespace: '' }, spec });
const custom = (kind, namespace, spec) => ({
  apiVersion: 'apisix.apache.org/v2',
  kind,
  metadata: { name: 'x', namespace },
  spec,
});
const route = (namespace, config, more = {}) =>
  custom('ApisixRoute', namespace, {
    http: [
      {
        name: 'r',
        match: { hosts: [`${namespace}.test`], paths: ['/'] },
        plugins: [{ name: 'csrf', enable: true, config }],
        ...more,
      },
    ],
  });
const MANAGERS = [
  item('secrets', { id: 'vault/1', uri: 'http://127.0.0.1:1', prefix: 'kv', token: 't' }),
  item('secrets', { id: 'aws/1', access_key_id: 'a', secret_access_key: 'b', endpoint_url: 'http://127.0.0.1:1' }),
];

function start(values, objects, options = {}) {
  const asked = new Map();
  const open =
    async ({ key }) =>
    async (signal) => {
      asked.set(key, signal);
      return { value: values[key], nextIn: 5 };
    };
  const world = startReconciler([...MANAGERS, ...objects], { openSecret: open, openService: open, ...options });
  const remotes = Object.values(world.reconciler.remotes);
  onTestFinished(() => remotes.forEach((one) => void one.stop()));
  const pending = () => remotes.flatMap(({ firstFetches }) => [...firstFetches]);
  async function settle() {
    do {
      await Promise.all(pending());
      world.reconcile();
    } while (pending().length > 0);
    return world;
  }
  return Object.assign(world, { asked, settle });
}

test('rotation changes only the users of a value, and fetching ends with the last of them', async () => {
  const values = { 'vault/1/a': '{"k":"one"}', 'vault/1/b': '{"k":"two"}' };
  const [a, b] = ['a', 'b'].map((name) => route(name, { key: `$secret://vault/1/${name}/k` }));
  const world = start(values, [a, b]);
  expect(world.values('routes').map(({ closed }) => closed)).toEqual(
    Array(2).fill(expect.stringContaining('is being fetched')),
  );
  await world.settle();
  values['vault/1/a'] = '{"k":"three"}';
  await expect.poll(() => world.reconcile().changed).toEqual(['routes ApisixRoute/a/x/r']);
  expect(world.model.get('routes ApisixRoute/a/x/r')).toMatchObject({
    value: { plugins: { csrf: { key: 'three' } } },
    fromSecrets: [['plugins', 'csrf', 'key']],
  });
  world.remove(a);
  expect([...world.asked.values()].map(({ aborted }) => aborted)).toEqual([true, false]);
});

test('a deleted secret closes a last good spec too', async () => {
  const values = { 'vault/1/a': '{"k":"one"}' };
  const world = await start(values, [route('a', { key: '$secret://vault/1/a/k' })]).settle();
  world.apply(route('a', {}, { priority: 'high' }));
  expect(world.only('routes').plugins.csrf.key).toBe('one');
  delete values['vault/1/a'];
  await expect.poll(() => world.reconcile() && world.only('routes').closed).toContain('is not found');
});

test('the longest name that AWS has counts, and an empty value is none', async () => {
  const values = { 'aws/1/a/b': '{"c":"inner","d":""}', 'aws/1/a': '{"b/c":"outer"}' };
  const world = await start(values, [route('a', { key: '$secret://aws/1/a/b/c' })]).settle();
  expect(world.only('routes').plugins.csrf.key).toBe('inner');
  const other = await start(values, [route('a', { key: '$secret://aws/1/a/b/d' })]).settle();
  expect(other.only('routes').closed).toContain('is empty');
});

const STRICT = {
  tenancy: 'strict',
  tenantSecrets: ['vault/1/teams/{namespace}', 'aws/1/teams/{namespace}', 'b=vault/1/shared', 'vault/1/{namespace}_*'],
};

test.each([
  ['a', 'vault/1/teams/a/db/k', ['vault/1/teams/a/db']],
  ['a', 'vault/1/a_db/k', ['vault/1/a_db']],
  ['b', 'vault/1/shared/k', ['vault/1/shared']],
  ['portico', 'vault/1/any/k', ['vault/1/any']],
  ['a', 'aws/1/teams/a/k', ['aws/1/teams/a/k', 'aws/1/teams/a']],
  ['a', 'vault/1/shared/k', []],
  ['a', 'vault/1/teams/ab/k', []],
  ['a', 'vault/1/teams/a', []],
  ['a', 'vault/1/teams/a/../b/k', []],
  ['portico', 'vault/1/../sys/k', []],
  ['portico', 'vault/1/a\\..\\b/k', []],
])('namespace %s with %s fetches %j', async (namespace, path, fetched) => {
  const object = route(namespace, { key: `$secret://${path}` });
  const world = await start({}, [object], STRICT).settle();
  expect([...world.asked.keys()]).toEqual(fetched);
  expect([world.report(object).accepted, world.only('routes').closed]).toEqual([
    fetched.length > 0,
    expect.any(String),
  ]);
});

test("a tenant's bound costs nobody else", async () => {
  const many = route('a', { keys: Array.from({ length: 300 }, (_, at) => `$secret://vault/1/a_${at}/k`) });
  const world = await start(
    { 'vault/1/b_1': '{"k":"v"}' },
    [many, route('b', { key: '$secret://vault/1/b_1/k' })],
    STRICT,
  ).settle();
  expect(world.asked.size).toBe(257);
  expect(world.value('routes', 'ApisixRoute/b/x/r').plugins.csrf.key).toBe('v');
});

test('a preview and a check fetch nothing, and find no fault with a reference', async () => {
  const object = route('a', { key: '$secret://vault/1/a/k' });
  const secretProblems = (problems) => problems.filter(({ field }) => field.includes('plugins'));
  const world = start({}, []);
  expect(secretProblems(world.reconciler.preview(object))).toEqual([]);
  expect((await world.settle()).asked.size).toBe(0);
  expect(secretProblems(startReconciler([...MANAGERS, object]).report(object).problems)).toEqual([]);
});

test('plugin metadata takes references, and a global guard with no value closes', async () => {
  const metadata = item('plugin_metadata', { id: 'cors', origin: '$secret://vault/1/a/k' });
  const rule = item('global_rules', { id: 'g', plugins: { 'forward-auth': { uri: '$secret://vault/1/none/k' } } });
  const world = await start({ 'vault/1/a': '{"k":"v"}' }, [metadata, rule]).settle();
  expect(world.model.get('plugin_metadata cors')).toMatchObject({ value: { origin: 'v' }, fromSecrets: [['origin']] });
  expect(world.only('global_rules').closed).toContain('is not found');
});

test('a tenant gets only the services that it is granted, less their local nodes', async () => {
  const nodes = ['10.0.0.1', '127.0.0.1'].map((host) => ({ host, port: 80, weight: 1 }));
  const objects = ['a', 'b'].flatMap((namespace) => [
    custom('ApisixUpstream', namespace, {
      discovery: { type: 'nacos', serviceName: 'web', args: { namespace_id: 'a' } },
    }),
    route(namespace, {}, { upstreams: [{ name: 'x' }] }),
  ]);
  const discovery = readDiscovery('', { nacos: { host: ['http://127.0.0.1:1'] } });
  const options = { tenancy: 'strict', discovery, tenantDiscovery: ['nacos/{namespace}'] };
  const world = await start({ 'nacos/a/DEFAULT_GROUP/web': nodes }, objects, options).settle();
  expect(['a', 'b'].map((name) => world.value('upstreams', `ApisixUpstream/${name}/x`).nodes)).toEqual([
    [nodes[0]],
    [],
  ]);
  expect(world.problems(objects[2])).toEqual([expect.stringContaining('--tenant-discovery must allow')]);
});
