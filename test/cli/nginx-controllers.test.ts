import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { controllersIn, takenOver, valuesFile } from '../../src/cli/check/nginx-controllers.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';

const env = [{ name: 'POD_NAMESPACE', valueFrom: { fieldRef: { fieldPath: 'metadata.namespace' } } }];
const workload = (...args) => ({
  metadata: { namespace: 'edge', name: 'controller' },
  spec: { template: { spec: { containers: [{ args, env }] } } },
});
const resources = [
  { kind: 'IngressClass', metadata: { namespace: '', name: 'public' }, spec: { controller: 'k8s.io/public' } },
  { kind: 'ConfigMap', metadata: { namespace: 'edge', name: 'main' }, data: { 'worker-processes': '3' } },
  { kind: 'ConfigMap', metadata: { namespace: 'edge', name: 'tcp' }, data: { 22: 'git/ssh:22', 5432: 'db/pg:5432' } },
];

it("turns a controller's arguments and ConfigMaps into chart values, and checks with them", async () => {
  const running = workload(
    '/nginx-ingress-controller',
    '--controller-class=k8s.io/public',
    '--ingress-class=public',
    '--configmap=$(POD_NAMESPACE)/main',
    '--watch-ingress-without-class',
    '--tcp-services-configmap',
    '$(POD_NAMESPACE)/tcp',
    '--disable-catch-all=true',
  );
  const found = controllersIn('Deployment', running, resources);
  const file = valuesFile(found[0]).join('\n');
  expect(parse(file)).toEqual({
    nginx: {
      classes: ['public'],
      waive: ['ssl-passthrough'],
      configMap: 'edge/main',
      tcpServices: 'edge/tcp',
      watchIngressWithoutClass: true,
    },
    streams: [
      { protocol: 'tcp', port: 10_022, servicePort: 22 },
      { protocol: 'tcp', port: 5432 },
    ],
    workers: 3,
  });
  expect(file).toMatch(/# --disable-catch-all: .*\n# edge\/tcp: give the entry 22 the key 10022/);
  const settings = await resolveSettings(new Map(), {});
  expect(takenOver(found, settings).nginxConfigMap).toEqual({ namespace: 'edge', name: 'main' });
  expect(takenOver([...found, ...found], settings)).toEqual({});
  expect(controllersIn('Deployment', workload('/app', '--configmap=a/b'), resources)).toEqual([]);
});
