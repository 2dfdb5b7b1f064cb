import { afterAll, beforeAll, expect, it } from 'vitest';
import { apisixRoute, custom, metadata } from '../support/objects.ts';
import { type Cluster, startCluster } from './support/cluster.ts';

let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.kubectl('apply', '-f', 'crds');
  await cluster.kubectl('wait', '--for=condition=Established', '-f', 'crds');
});
afterAll(() => cluster?.stop());

const plugins = [{ name: 'cors', config: { any: { depth: [1] } } }];

it('stores each kind as it was written, in either spelling', async () => {
  const objects = [
    apisixRoute('by-number', { plugins, timeout: { read: '1m0.5s' } }, { hosts: ['*.a.test'] }),
    apisixRoute('by-name', { backends: [{ serviceName: 'web', servicePort: 'http' }] }),
    custom('ApisixUpstream', 'u', {
      subsets: [{ name: 's', labels: { a: 'b' } }],
      healthCheck: { active: { timeout: 0.5, unhealthy: { timeouts: 1 } }, passive: { unhealthy: { timeout: 1 } } },
    }),
    custom('ApisixTls', 't', { hosts: ['a.test'], secret: metadata('s') }),
    custom('ApisixConsumer', 'c', {
      authParameter: { hmacAuth: { value: { access_key: 'a', secret_key: 'b', clock_skew: 1 } } },
      plugins,
    }),
    custom('ApisixPluginConfig', 'p', { plugins }),
    custom('ApisixGlobalRule', 'g', { plugins }),
    {
      ...custom('ApisixClusterConfig', 'default', { monitoring: { prometheus: { enable: true } } }),
      metadata: { name: 'default' },
    },
  ];
  await cluster.apply(objects);
  const { items } = JSON.parse(await cluster.kubectl('get', 'ar,au,atls,ac,apc,agr,acc', '-o', 'json'));
  const specs = (list) => Object.fromEntries(list.map((one) => [one.metadata.name, one.spec]));
  expect(specs(items)).toEqual(specs(objects));
});

it('shows the Accepted condition in a listing', async () => {
  await cluster.apply(apisixRoute('shown'));
  const status = { conditions: [{ type: 'Accepted', status: 'False' }] };
  await cluster.kubectl(
    'patch',
    'ar',
    'shown',
    '--subresource=status',
    '--type=merge',
    '-p',
    JSON.stringify({ status }),
  );
  expect(await cluster.kubectl('get', 'ar', 'shown')).toMatch(/ACCEPTED.*\nshown .*\/main.* False/);
});

it('refuses a misspelt field and a bad duration', async () => {
  await expect(cluster.apply(apisixRoute('typo', { plugns: [] }))).rejects.toThrow(/plugns/);
  await expect(cluster.apply(apisixRoute('slow', { timeout: { read: '5 sec' } }))).rejects.toThrow(/timeout\.read/);
});
