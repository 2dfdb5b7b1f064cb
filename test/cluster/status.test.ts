// Conditions, Events and Ingress addresses, as kubectl shows them. Each test has a namespace and a Lease of its own.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { apisixRoute, custom, ingress, ingressRule, metadata, secret, service } from '../support/objects.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { inspector, named, SLOWLY } from './support/inspect.ts';
import { namespace } from './support/pods.ts';
import { install, OWN_NAMESPACE, type ReplicaOptions, startReplica } from './support/replica.ts';

vi.setConfig({ testTimeout: 240_000 });

let cluster: Cluster;
let kube: ReturnType<typeof inspector>;

beforeAll(async () => {
  cluster = await startCluster();
  kube = inspector(cluster);
  // A folder of other CRDs, such as APISIX's own, may stand in for ours.
  await install(cluster, process.env.CRDS);
}, 300_000);
afterAll(() => cluster?.stop());

const serve = (space: string, options: ReplicaOptions = {}) =>
  startReplica(cluster, { namespaces: [space], leaseName: space, ...options });
const conditions = (object) => expect.poll(() => kube.conditions(object), SLOWLY);
const events = (object) => expect.poll(() => kube.events(object), SLOWLY);
const addresses = (object) => expect.poll(() => kube.addresses(object), SLOWLY);
const writes = (portico, what) => portico.metric(`portico_status_writes_total{what="${what}",result="ok"}`);
const ours = (id, rest = {}, meta = {}) =>
  ingress(id, { ingressClassName: 'apisix', rules: [ingressRule(`${metadata(id).name}.test`)], ...rest }, meta);
const plugins = [{ name: 'cors', enable: true }];
const badPlugins = [{ name: 'limit-count', enable: true, config: { count: 0, time_window: 1 } }];
const GOOD = { Accepted: { status: 'True', reason: 'Accepted' }, ResolvedRefs: { status: 'True' } };
const LONG_AGO = '2020-01-01T00:00:00Z';

async function idle(portico) {
  await expect.poll(() => portico.metric('portico_leader')).toBe(1);
  await expect.poll(() => portico.metric('portico_status_queue_length')).toBe(0);
}

test('every kind gets its conditions, and a later leader has nothing to add', async () => {
  const { cert, key } = await makeCertificate('a.test', { hosts: ['a.test'] });
  const objects = [
    apisixRoute('kinds/r'),
    custom('ApisixUpstream', 'kinds/web', { retries: 1 }),
    custom('ApisixTls', 'kinds/t', { hosts: ['a.test'], secret: metadata('kinds/t') }),
    custom('ApisixConsumer', 'kinds/c', { authParameter: { keyAuth: { value: { key: 'k' } } } }),
    custom('ApisixPluginConfig', 'kinds/p', { plugins }),
    custom('ApisixGlobalRule', 'kinds/g', { plugins }),
  ];
  const foreign = custom('ApisixPluginConfig', 'kinds/foreign', { ingressClassName: 'other', plugins });
  const tls = secret('kinds/t', { 'tls.crt': cert, 'tls.key': key });
  await cluster.apply([namespace('kinds'), service('kinds/web'), tls, foreign, objects]);
  const first = await serve('kinds');
  for (const object of objects) await conditions(object).toMatchObject(GOOD);
  await idle(first);
  expect(await writes(first, 'status')).toBe(objects.length);
  expect(await kube.conditions(foreign)).toEqual({});

  const versions = async () =>
    (await kube.get('ar,au,atls,ac,apc,agr', '-n', 'kinds')).items.map((one) => one.metadata.resourceVersion);
  const before = await versions();
  await first.stop();
  await idle(await serve('kinds'));
  expect(await versions()).toEqual(before);
  expect((await kube.get('events', '-n', 'kinds')).items).toEqual([]);
});

test('kubectl says why a route does not work', async () => {
  await cluster.apply(namespace('why'));
  await serve('why');
  const route = apisixRoute('why/r');
  const missing = /^spec\.http\[0\]\.backends\[0\].*why\/web/;
  await cluster.apply(route);
  await conditions(route).toMatchObject({
    Accepted: { status: 'True', observedGeneration: 1 },
    ResolvedRefs: { status: 'False', reason: 'UnresolvedRefs', message: expect.stringMatching(missing) },
  });
  await cluster.apply(service('why/web'));
  await conditions(route).toMatchObject(GOOD);
  await kube.remove(service('why/web'));
  await events(route).toEqual([expect.stringMatching(/^UnresolvedRefs x2: /)]);
  await cluster.apply([service('why/web'), apisixRoute('why/twin')]);
  await conditions(apisixRoute('why/twin')).toMatchObject({
    Accepted: { status: 'True', reason: 'AcceptedWithWarnings', message: expect.stringContaining('ApisixRoute why/r') },
  });
  await events(apisixRoute('why/twin')).toContainEqual(expect.stringMatching(/^AcceptedWithWarnings x1: /));

  await cluster.apply(apisixRoute('why/r', { plugins: badPlugins }));
  const message = 'spec.http[0].plugins[0].config.count: must be > 0. The last good spec keeps serving';
  await conditions(route).toMatchObject({
    Accepted: { status: 'False', reason: 'InvalidSpec', observedGeneration: 2, message },
  });
  expect(await cluster.kubectl('describe', ...named(route))).toMatch(/Warning +InvalidSpec .* portico +spec\.http/);

  const bad = ours('why/bad', {}, { annotations: { 'k8s.apisix.apache.org/allowlist-source-range': 'nonsense' } });
  await cluster.apply(bad);
  await events(bad).toEqual([expect.stringMatching(/^InvalidSpec x1: .*allowlist-source-range/)]);
});

test("replaces APISIX's conditions, puts right an overwritten status, and takes its own back", async () => {
  const config = (rest = {}) => custom('ApisixPluginConfig', 'stale/p', { plugins, ...rest });
  const condition = (type, reason) => ({ type, reason, status: 'True', message: 'm', lastTransitionTime: LONG_AGO });
  const audited = condition('Audited', 'Fine');
  await cluster.apply([namespace('stale'), config()]);
  await kube.setStatus(config(), {
    conditions: [condition('ResourcesAvailable', 'ResourcesSynced'), condition('Accepted', 'Accepted'), audited],
  });
  const before = await kube.conditions(config());
  const portico = await serve('stale');
  const expected = {
    Accepted: { ...before.Accepted, message: 'Portico has accepted the spec', observedGeneration: 1 },
    ResolvedRefs: expect.objectContaining({ status: 'True' }),
    Audited: before.Audited,
  };
  await conditions(config()).toEqual(expected);

  await kube.setStatus(config(), { conditions: [condition('Accepted', 'Other'), audited] });
  await conditions(config()).toEqual(expected);
  expect(await portico.metric('portico_status_overwritten_total')).toBe(1);

  await cluster.apply(config({ ingressClassName: 'other' }));
  await conditions(config()).toEqual({ Audited: before.Audited });
});

test('Ingresses follow the published Service, in a namespace that is not served', async () => {
  const [kept, leaving] = [ours('lb/kept'), ours('lb/leaving')];
  const foreign = ours('lb/foreign', { ingressClassName: 'other' });
  const published = service('front/door', { type: 'LoadBalancer', externalIPs: ['192.0.2.9'] });
  await cluster.apply([namespace('lb'), namespace('front'), published, kept, leaving, foreign]);
  await kube.setStatus(foreign, { loadBalancer: { ingress: [{ ip: '192.0.2.200' }] } });
  const first = await serve('lb', { publishService: 'front/door' });
  await addresses(kept).toEqual([{ ip: '192.0.2.9' }]);

  const balanced = [{ ip: '192.0.2.1' }, { hostname: 'lb.example.com' }];
  await kube.setStatus(published, { loadBalancer: { ingress: balanced } });
  await addresses(kept).toEqual(balanced);
  await addresses(leaving).toEqual(balanced);
  expect(await cluster.kubectl('get', ...named(kept))).toContain('192.0.2.1,lb.example.com');
  await cluster.apply(ours('lb/leaving', { ingressClassName: 'other' }));
  await addresses(leaving).toEqual([]);

  expect(await first.stop()).toBe(0);
  expect(await kube.addresses(kept)).toEqual(balanced);
  expect((await kube.get('lease', 'lb', '-n', OWN_NAMESPACE)).spec.holderIdentity).toBeUndefined();

  const second = await serve('lb', { publishAddresses: ['2001:db8::1', 'a.example.com'] });
  await addresses(kept).toEqual([{ ip: '2001:db8::1' }, { hostname: 'a.example.com' }]);
  await idle(second);
  expect(await kube.addresses(foreign)).toEqual([{ ip: '192.0.2.200' }]);
  expect(await kube.events(kept)).toEqual([expect.stringMatching(/^UnresolvedRefs x1: /)]);
});

test('with --write-status off it serves and writes nothing', async () => {
  const [route, web] = [apisixRoute('quiet/r', { plugins: badPlugins }), ours('quiet/i')];
  await cluster.apply([namespace('quiet'), route]);
  const portico = await serve('quiet', { writeStatus: false, publishAddresses: ['192.0.2.1'] });
  await cluster.apply(web);
  await expect.poll(async () => (await portico.send({ host: 'i.test' })).status).toBe(503);
  expect(await portico.stop()).toBe(0);
  expect(await kube.conditions(route)).toEqual({});
  expect(await kube.addresses(web)).toEqual([]);
  expect((await kube.get('events', '-n', 'quiet')).items).toEqual([]);
  await expect(kube.get('lease', 'quiet', '-n', OWN_NAMESPACE)).rejects.toThrow('NotFound');
  expect(portico.logged('--publish-address has no effect: --write-status is off')).toHaveLength(1);
});

test('a cluster-scoped object gets conditions and Events too', async (context) => {
  context.skip(!(await cluster.kubectl('get', 'crd')).includes('apisixclusterconfigs'));
  const config = { ...custom('ApisixClusterConfig', 'spare', {}), metadata: { name: 'spare' } };
  await cluster.apply(config);
  await serve('default');
  await conditions(config).toMatchObject({ Accepted: { reason: 'AcceptedWithWarnings' } });
  await events(config).toEqual([expect.stringMatching(/^AcceptedWithWarnings x1: /)]);
});
