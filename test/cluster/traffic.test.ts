// Apply, edit and delete of each kind, as traffic sees them.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { apisixRoute, custom, ingress, ingressRule, metadata, secret, service, slice } from '../support/objects.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { inspector } from './support/inspect.ts';
import { type Pod, sliceOf, startPod } from './support/pods.ts';
import { install, type Replica, startReplica } from './support/replica.ts';

let cluster: Cluster;
let portico: Replica;
let blue: Pod;
let green: Pod;

beforeAll(async () => {
  cluster = await startCluster();
  await install(cluster);
  [blue, green] = [await startPod('blue'), await startPod('green')];
  await cluster.apply([service('web'), sliceOf('web', [blue]), service('next'), sliceOf('next', [green])]);
  portico = await startReplica(cluster, { stopWithTest: false });
}, 300_000);
afterAll(async () => {
  await portico?.stop('SIGKILL');
  for (const pod of [blue, green]) pod?.stop();
  await cluster?.stop();
});

const remove = (object) => inspector(cluster).remove(object);
const to = (serviceName, rest = {}) => ({ backends: [{ serviceName, servicePort: 80, ...rest }] });
const route = (name, rest = {}) => apisixRoute(name, rest, { hosts: [`${name}.test`], paths: ['/*'] });
const send = (name, rest = {}) => portico.send({ host: `${name}.test`, path: '/', ...rest });
/** The pod that answers, or else the status. */
const answer = (name, rest = {}) => expect.poll(() => send(name, rest).then(({ json, status }) => json?.pod ?? status));
const stamp = (value) => [
  { name: 'response-rewrite', enable: true, config: { headers: { set: { 'x-stamp': value } } } },
];
const stampOf = (name) => expect.poll(async () => (await send(name)).headers['x-stamp']);

test('Ingress', async () => {
  const leadingTo = (name) =>
    ingress('i', { ingressClassName: 'apisix', rules: [ingressRule('i.test', '/', 'Prefix', name)] });
  await cluster.apply(leadingTo('web'));
  await answer('i').toBe('blue');
  await cluster.apply(leadingTo('next'));
  await answer('i').toBe('green');
  await remove(leadingTo('next'));
  await answer('i').toBe(404);
});

test('IngressClass', async () => {
  const controlledBy = (annotations) => ({
    apiVersion: 'networking.k8s.io/v1',
    kind: 'IngressClass',
    metadata: { name: 'edge', annotations },
    spec: { controller: 'portico.dev/ingress-controller' },
  });
  await cluster.apply([
    ingress('classless', { rules: [ingressRule('classless.test')] }),
    ingress('edge', { ingressClassName: 'edge', rules: [ingressRule('edge.test')] }),
    controlledBy({}),
  ]);
  await answer('edge').toBe('blue');
  await answer('classless').toBe(404);
  await cluster.apply(controlledBy({ 'ingressclass.kubernetes.io/is-default-class': 'true' }));
  await answer('classless').toBe('blue');
  await remove(controlledBy({}));
  await answer('edge').toBe(404);
  await answer('classless').toBe(404);
});

test('ApisixRoute', async () => {
  await cluster.apply(route('r'));
  await answer('r').toBe('blue');
  await cluster.apply(route('r', to('next')));
  await answer('r').toBe('green');
  await remove(route('r'));
  await answer('r').toBe(404);
});

test('Service and EndpointSlice', async () => {
  await cluster.apply(route('s', to('s')));
  await answer('s').toBe(503);
  await cluster.apply([service('s'), sliceOf('s', [blue])]);
  await answer('s').toBe('blue');
  await cluster.apply(sliceOf('s', [green], [blue]));
  await answer('s').toBe('green');
  await remove(sliceOf('s', []));
  await answer('s').toBe(503);
  await cluster.apply(sliceOf('s', [blue]));
  await answer('s').toBe('blue');
  await cluster.apply(service('s', { ports: [{ name: 'http', port: 81 }] }));
  await answer('s').toBe(503);
  await cluster.apply(service('s'));
  await answer('s').toBe('blue');
  await remove(service('s'));
  await answer('s').toBe(503);
});

test('ApisixUpstream', async () => {
  const rewriting = (upstreamHost) => custom('ApisixUpstream', 'u', { passHost: 'rewrite', upstreamHost });
  const hostSeen = () => expect.poll(async () => (await send('u')).json?.headers?.host);
  await cluster.apply([service('u'), sliceOf('u', [blue]), route('u', to('u')), rewriting('one.internal')]);
  await hostSeen().toBe('one.internal');
  await cluster.apply(rewriting('two.internal'));
  await hostSeen().toBe('two.internal');
  await remove(rewriting(''));
  await hostSeen().toBe('u.test');
});

test('the labels of Pods', async () => {
  const spec = { containers: [{ name: 'c', image: 'i' }] };
  const pod = ({ name }, track) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: metadata(name, { labels: { track } }),
    spec,
  });
  const endpoint = ({ name, address }) => ({ addresses: [address], targetRef: { kind: 'Pod', ...metadata(name) } });
  await cluster.apply([
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: metadata('default') },
    [pod(blue, 'canary'), pod(green, 'stable'), service('p'), slice('p', [blue, green].map(endpoint))],
    custom('ApisixUpstream', 'p', { subsets: [{ name: 'canary', labels: { track: 'canary' } }] }),
    route('p', to('p', { subset: 'canary' })),
  ]);
  const pods = async () => new Set(await Promise.all([1, 2, 3, 4].map(async () => (await send('p')).json?.pod)));
  await expect.poll(pods).toEqual(new Set(['blue']));
  await cluster.apply([pod(green, 'canary'), pod(blue, 'stable')]);
  await expect.poll(pods).toEqual(new Set(['green']));
  await remove(pod(green, ''));
  await answer('p').toBe(503);
});

test('ApisixTls and Secret', async () => {
  const holding = async (commonName) => {
    const { cert, key } = await makeCertificate(commonName, { hosts: ['t.test', 't2.test'] });
    return secret('t', { 'tls.crt': cert, 'tls.key': key });
  };
  const covering = (host) => custom('ApisixTls', 't', { hosts: [host], secret: metadata('t') });
  const shown = (name) => expect.poll(async () => (await send(name, { tls: {} })).certificate);
  await cluster.apply([await holding('first'), covering('t.test')]);
  await shown('t').toBe('first');
  await cluster.apply([await holding('second'), covering('t2.test')]);
  await shown('t2').toBe('second');
  await shown('t').toMatch(/default/);
  await remove(secret('t', {}));
  await shown('t2').toMatch(/default/);
  await cluster.apply(await holding('third'));
  await shown('t2').toBe('third');
  await remove(covering(''));
  await shown('t2').toMatch(/default/);
});

test('ApisixConsumer', async () => {
  const holding = (key) => custom('ApisixConsumer', 'c', { authParameter: { keyAuth: { value: { key } } } });
  const withKey = (apikey) => answer('c', { headers: { apikey } });
  await cluster.apply([route('c', { authentication: { enable: true, type: 'keyAuth' } }), holding('one')]);
  await withKey('one').toBe('blue');
  await cluster.apply(holding('two'));
  await withKey('two').toBe('blue');
  await withKey('one').toBe(401);
  await remove(holding(''));
  await withKey('two').toBe(401);
});

test('ApisixPluginConfig', async () => {
  const stamping = (value) => custom('ApisixPluginConfig', 'pc', { plugins: stamp(value) });
  await cluster.apply([route('pc', { plugin_config_name: 'pc' }), stamping('one')]);
  await stampOf('pc').toBe('one');
  await cluster.apply(stamping('two'));
  await stampOf('pc').toBe('two');
  await remove(stamping(''));
  await answer('pc').toBe(503);
});

test('ApisixGlobalRule', async () => {
  const stamping = (value) => custom('ApisixGlobalRule', 'g', { plugins: stamp(value) });
  await cluster.apply([route('g'), stamping('one')]);
  await stampOf('g').toBe('one');
  await cluster.apply(stamping('two'));
  await stampOf('g').toBe('two');
  await remove(stamping(''));
  await stampOf('g').toBeUndefined();
  await answer('g').toBe('blue');
});

test('ApisixClusterConfig', async () => {
  const monitoring = (enable) => ({
    ...custom('ApisixClusterConfig', 'default', { monitoring: { prometheus: { enable } } }),
    metadata: { name: 'default' },
  });
  async function counted() {
    const lines = (await portico.status('/metrics')).body
      .split('\n')
      .filter((line) => /^apisix_http_status\{/.test(line));
    return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }
  const isCounted = () =>
    expect.poll(async () => {
      const before = await counted();
      await send('m');
      return (await counted()) > before;
    });
  await cluster.apply([route('m'), monitoring(true)]);
  await answer('m').toBe('blue');
  await isCounted().toBe(true);
  await cluster.apply(monitoring(false));
  await isCounted().toBe(false);
  await cluster.apply(monitoring(true));
  await isCounted().toBe(true);
  await remove(monitoring(true));
  await isCounted().toBe(false);
});
