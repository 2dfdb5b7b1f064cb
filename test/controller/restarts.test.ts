// What a replica serves never depends on when it started.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { keyOf } from '../../src/model/resource.ts';
import { createdIn, custom, ingress, ingressRule, item, rule, secret, service } from '../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../support/reconciler.ts';
import { sharedStorage } from '../support/state.ts';

const pick = (...choices) => fc.constantFrom(...choices);
const from = (parts, make) => fc.record(parts).map(make);
const id = pick('a/one', 'a/two', 'b/one', 'c/one');
const host = pick('x.shop.test', 'y.shop.test', '*.shop.test', 'other.test');
const limit = (count) => ({ name: 'limit-count', config: { count } });
const plugins = pick(
  [],
  [limit(1)],
  [limit(2)],
  [limit(0)],
  [{ name: 'absent' }],
  [{ name: 'key-auth', secretRef: 'one' }],
);
const anyRule = (name) =>
  from({ host, plugins, plugin_config_name: pick(undefined, undefined, 'one') }, ({ host, ...rest }) =>
    rule(name, rest, { hosts: [host] }),
  );

const anyObject = fc.oneof(
  {
    weight: 4,
    arbitrary: from({ id, http: fc.tuple(anyRule('p'), anyRule('q')), size: pick(1, 2) }, (x) =>
      custom('ApisixRoute', x.id, { http: x.http.slice(0, x.size) }),
    ),
  },
  from({ id, host, range: pick('10.0.0.0/8', '10.1.0.0/16', '10.0.0.0/33') }, (x) =>
    ingress(
      x.id,
      { rules: [ingressRule(x.host)] },
      { annotations: { 'k8s.apisix.apache.org/allowlist-source-range': x.range } },
    ),
  ),
  from({ range: pick('10.0.0.0/8', '10.1.0.0/16', '10.0.0.0/33') }, (x) =>
    custom('ApisixGlobalRule', 'portico/all', {
      plugins: [{ name: 'ip-restriction', config: { blacklist: [x.range] } }],
    }),
  ),
  from({ id, plugins }, (x) => custom('ApisixPluginConfig', x.id, { plugins: x.plugins })),
  from({ id, retries: pick(1, 2, 'many') }, (x) =>
    custom('ApisixUpstream', x.id.replace(/\w+$/, 'web'), { retries: x.retries }),
  ),
  from({ id, key: pick('k1', 'k2', 7) }, (x) =>
    custom('ApisixConsumer', x.id, { authParameter: { keyAuth: { value: { key: x.key } } } }),
  ),
  from({ id }, (x) => secret(x.id, { header: 'apikey' })),
  from({ id }, (x) => service(x.id.replace(/\w+$/, 'web'))),
  from({ count: pick(0, 1, 2) }, (x) =>
    item('routes', { id: 'r', uri: '/*', plugins: { 'limit-count': { count: x.count } } }),
  ),
  pick(item('consumers', { username: 'a_one' })),
);

const step = fc.record({
  resource: anyObject,
  action: pick('set', 'set', 'set', 'set', 'delete'),
  afterwards: pick('nothing', 'reconcile', 'reconcile', 'compare', 'replace'),
});

async function startReplica(storage, objects, options = {}) {
  const state = await storage.openStore();
  const replica = startReconciler(objects, { ...options, state });
  state.cleanUp();
  await state.flush();
  return { ...replica, state };
}

async function settle(...replicas) {
  // The second round takes in what the others stored in the first.
  for (const replica of [...replicas, ...replicas]) {
    replica.reconcile();
    await replica.state.flush();
  }
}

/** Which of several errors a closed route quotes may depend on the order in which they came about. */
const tableOf = ({ model }) =>
  Object.fromEntries([...model].map(([key, { value }]) => [key, { ...value, closed: value.closed !== undefined }]));

it.each([
  ['open', true],
  ['strict', true],
  ['strict', false],
])("gives a new replica an old one's table, with tenancy %s and an API server: %s", async (tenancy, hasVersions) => {
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 80 }), async (steps) => {
      const storage = sharedStorage();
      // It stores and reads nothing, so that the stored state cannot make both sides wrong alike.
      const witness = startReconciler([], { tenancy });
      let running = await startReplica(storage, [], { tenancy });
      for (const [at, { resource, action, afterwards }] of steps.entries()) {
        const key = keyOf(resource);
        const { uid = `uid-${at}`, creationTimestamp = createdIn(2000 + at).creationTimestamp } =
          witness.cache.get(key)?.metadata ?? {};
        const stamps = hasVersions ? { uid, creationTimestamp, resourceVersion: String(at + 1) } : {};
        for (const { cache } of [witness, running]) {
          if (action === 'delete') cache.delete(key);
          else cache.set({ ...resource, metadata: { ...resource.metadata, ...stamps } });
        }
        if (afterwards === 'nothing') continue;
        witness.reconcile();
        await settle(running);
        if (afterwards === 'reconcile') continue;

        const writes = storage.writes;
        const fresh = await startReplica(storage, [...witness.cache.values()].reverse(), { tenancy });
        expect(tableOf(fresh)).toEqual(tableOf(running));
        expect(tableOf(fresh)).toEqual(tableOf(witness));
        if (tenancy === 'open') expect(storage.writes).toBe(writes);
        await (afterwards === 'replace' ? running : fresh).state.stop();
        if (afterwards === 'replace') running = fresh;
      }
      running.remove(...running.cache.values());
      await running.state.stop();
      expect([...storage.records.keys()]).toEqual([]);
    }),
    { numRuns: Number(process.env.RUNS ?? 40) },
  );
});

const versioned = (resource, version) => ({
  ...resource,
  metadata: { ...resource.metadata, uid: resource.metadata.namespace, resourceVersion: String(version) },
});
const limited = (count, version) =>
  versioned(custom('ApisixRoute', 'a/web', { http: [rule('r', { plugins: [limit(count)] })] }), version);
const countOf = (replica) => replica.only('routes').plugins?.['limit-count'].count;

it('stores nothing while every object is good', async () => {
  const storage = sharedStorage();
  const replica = await startReplica(storage, [limited(1, 1)], { tenancy: 'open' });
  replica.apply(limited(2, 2));
  await replica.state.stop();
  expect(storage.writes).toBe(0);
});

it('agrees on the later spec, when one replica missed it and another started before it was stored', async () => {
  const storage = sharedStorage();
  const [slow, quick] = [await startReplica(storage, [limited(1, 1)]), await startReplica(storage, [limited(1, 1)])];
  quick.apply(limited(2, 2));
  const late = await startReplica(storage, [limited(0, 3)]);
  expect(late.only('routes').closed).toMatch(/count/);
  for (const replica of [slow, quick]) replica.cache.set(limited(0, 3));
  await settle(slow, late, quick);
  expect([slow, quick, late].map(countOf)).toEqual([2, 2, 2]);
});

it('does not give a stored spec to a new object of the same name', async () => {
  const storage = sharedStorage();
  const old = await startReplica(storage, [limited(1, 1)]);
  old.apply(limited(0, 2));
  await old.state.stop();
  const recreated = limited(0, 5);
  recreated.metadata.uid = 'another';
  expect((await startReplica(storage, [recreated])).only('routes').closed).toMatch(/count/);
  expect(storage.records.size).toBe(0);
});

const site = (name, year, hosts, version) =>
  versioned(custom('ApisixRoute', name, { http: [rule('r', {}, { hosts })] }, createdIn(year)), version);
const servedBy = (replica, name) =>
  replica.values('routes').flatMap(({ hosts, tenant }) => (hosts.includes(name) ? [tenant] : []));

it('hands a host back to its holder when the claim is stored late, and frees it when the holder is gone', async () => {
  const storage = sharedStorage();
  const strict = { tenancy: 'strict' };
  const [holder, intruder] = [site('b/web', 2024, ['b.test'], 2), site('a/web', 2020, ['a.test', 'b.test'], 3)];
  const old = await startReplica(storage, [site('a/web', 2020, ['a.test'], 1), holder], strict);
  old.cache.set(intruder);
  old.reconcile();
  storage.refusal = 'away';
  await old.state.flush();
  const late = await startReplica(storage, [holder, intruder], strict);
  expect(servedBy(late, 'b.test')).toEqual(['a']);
  storage.refusal = undefined;
  await old.state.stop();
  late.reconcile();
  expect(servedBy(late, 'b.test')).toEqual(['b']);
  expect(servedBy(await startReplica(storage, [intruder], strict), 'b.test')).toEqual(['a']);
});

it('keeps the gateway closed for a global rule whose access-control plugin was removed', async () => {
  const storage = sharedStorage();
  const catalog = new PluginCatalog([...STAND_INS, standIn('bouncer', { controlsAccess: true })]);
  const everywhere = custom('ApisixGlobalRule', 'all', { plugins: [{ name: 'bouncer' }] });
  const old = await startReplica(storage, [everywhere], { catalog });
  catalog.set('bouncer', undefined);
  old.reconciler.invalidatePlugins(['bouncer']);
  await settle(old);
  await old.state.stop();
  const fresh = await startReplica(storage, [everywhere]);
  expect(fresh.only('global_rules').closed).toMatch(/bouncer/);
  fresh.remove(everywhere);
  await fresh.state.stop();
  expect(storage.records.size).toBe(0);
});
