import { expect, it, onTestFinished } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { ControlLoop } from '../../src/controller/loop.ts';
import { Reconciler } from '../../src/controller/reconciler.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';
import { recordingLog } from '../support/engine.ts';

const route = (id) => ({ routes: [{ id, uri: `/${id}`, upstream: { nodes: [] } }] });
const object = (apiVersion, kind, name, rest, labels) => ({ apiVersion, kind, metadata: { name, labels }, ...rest });
const POD = object('v1', 'Pod', 'web-1', {}, { track: 'canary' });
const WITH_SUBSET = [
  object('v1', 'Service', 'web', { spec: { ports: [{ port: 80 }] } }),
  object(
    'discovery.k8s.io/v1',
    'EndpointSlice',
    'web',
    {
      addressType: 'IPv4',
      ports: [{ port: 80 }],
      endpoints: [{ addresses: ['10.0.0.1'], targetRef: { kind: 'Pod', name: 'web-1', namespace: 'default' } }],
    },
    { 'kubernetes.io/service-name': 'web' },
  ),
  object('apisix.apache.org/v2', 'ApisixUpstream', 'web', {
    spec: { subsets: [{ name: 'canary', labels: { track: 'canary' } }] },
  }),
  object('apisix.apache.org/v2', 'ApisixRoute', 'web', {
    spec: {
      http: [
        { name: 'r', match: { paths: ['/'] }, backends: [{ serviceName: 'web', servicePort: 80, subset: 'canary' }] },
      ],
    },
  }),
];

/** A source whose Pods arrive a turn after they are asked for, and a target that records its batches. */
async function startLoop(first, serve = async () => {}) {
  const cache = new ResourceCache();
  const add = (...documents) => {
    const text = documents.map((one) => JSON.stringify(one)).join('\n---\n');
    for (const resource of parseManifests(Buffer.from(text), 'test.yaml').resources) cache.set(resource);
  };
  const source = {
    start: async () => add(...first),
    stop: async () => {},
    wantPods: () => new Promise(setImmediate).then(() => add(POD)),
  };
  const log = recordingLog();
  const options = { ingressClasses: ['apisix'], fromFiles: true, tenancy: 'open' };
  const reconciler = new Reconciler({ cache, catalog: new PluginCatalog([]), options, log });
  const batches = [];
  const target = { apply: (changes) => serve(batches.push(changes)) };
  const loop = new ControlLoop({ source, reconciler, target, log, metrics: new MetricRegistry() });
  onTestFinished(() => loop.stop());
  await loop.start();
  return { loop, reconciler, add, batches, log };
}

const nodesIn = (changes) => changes.findLast(({ kind }) => kind === 'upstreams').value.nodes;

it('makes one pass of a burst, and tells every listener even if one throws', async () => {
  const { loop, add, batches, log } = await startLoop([]);
  const reported = [];
  loop.onReports(() => JSON.parse('{'));
  loop.onReports((reports) => reported.push(reports.length));
  for (let index = 0; index < 50; index++) add(route(`r${index}`));
  await loop.settled();
  expect([batches.map(({ length }) => length), reported]).toEqual([[50], [50]]);
  expect(log.lines).toMatchObject([{ message: 'a listener for reports failed' }]);
});

it('lets a batch leave before the listeners run', async () => {
  const order = [];
  const { loop, add } = await startLoop([], () => Promise.resolve().then(() => order.push('sent')));
  loop.onReports(() => order.push('reported'));
  add(route('r'));
  await loop.settled();
  expect(order).toEqual(['sent', 'reported']);
});

it('goes on while an earlier batch is not yet served', async () => {
  const { add, batches } = await startLoop([], () => new Promise(() => {}));
  for (const count of [1, 2]) {
    add(route(`r${count}`));
    await expect.poll(() => batches.length).toBe(count);
  }
});

it('has the Pods of a subset in the first table', async () => {
  const { reconciler } = await startLoop(WITH_SUBSET);
  expect(nodesIn(reconciler.entities())).toMatchObject([{ host: '10.0.0.1' }]);
});

it('has the Pods of a later subset in the batch that brings it', async () => {
  const { loop, add, batches } = await startLoop([]);
  add(...WITH_SUBSET);
  await loop.settled();
  expect(nodesIn(batches[0])).toMatchObject([{ host: '10.0.0.1' }]);
});
