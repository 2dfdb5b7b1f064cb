// What helm makes of values, with no API server.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CHART, objectsIn, render } from './support/chart.ts';
import { run } from './support/processes.ts';

const workload = async (values) => (await render(values)).find(({ spec }) => spec?.template).spec;
const argsOf = async (values) => (await workload(values)).template.spec.containers[0].args;

test('helm lint --strict', async () => {
  expect(await run('helm', ['lint', '--strict', CHART], {})).toContain('0 chart(s) failed');
});

test('manifests/ and the generated files of the chart are current', async () => {
  const generate = 'tsx scripts/generate.ts --check crds chart manifests 2>&1';
  // A skipped file would be named, as would one that has drifted.
  expect(await run('sh', ['-c', generate], {}).catch(({ stdout }) => `failed: ${stdout}`)).toBe('');
});

test('the alert rules and the dashboard are off by default, and come unchanged when asked for', async () => {
  const isOptional = ({ kind, metadata }) => kind === 'PrometheusRule' || metadata.name.endsWith('-grafana');
  expect((await render()).filter(isOptional)).toEqual([]);
  const values = { prometheusRule: { enabled: true, labels: { release: 'p' } }, grafanaDashboard: { enabled: true } };
  const file = (name) => readFileSync(`${CHART}/files/${name}`, 'utf8');
  expect((await render(values)).filter(isOptional)).toMatchObject([
    { metadata: { labels: { grafana_dashboard: '1' } }, data: { 'portico.json': file('dashboard.json') } },
    { metadata: { labels: { release: 'p' } }, spec: objectsIn(file('alerts.yaml'))[0] },
  ]);
});

test.concurrent.for([
  [{ replicaCount: 3 }, /'replicaCount' not allowed/],
  [{ service: { http: { prot: 81 } } }, /service\/http.*'prot' not allowed/],
  [{ config: { http: ':80' } }, /config.*'http' not allowed/],
  [{ service: { internal: { enabled: true } } }, /service.internal: needs the annotations/],
  [{ service: { healthCheckNodePort: 32_000 } }, /needs externalTrafficPolicy: Local/],
  [{ commonLabels: { 'app.kubernetes.io/name': 'a' } }, /commonLabels: app.kubernetes.io\/name is the chart's own/],
  [{ webhook: { existingSecret: 'a' } }, /each needs the other/],
  [{ trustedProxies: ['balancer'] }, /trustedProxies\/0/],
  [{ streams: [{ protocol: 'tcp', port: 9091 }] }, /9091\/TCP of the pod is given to both the tcp-9091 and the status/],
  [{ streams: [{ protocol: 'tcp', port: 8443, servicePort: 443 }] }, /443\/TCP of the Service is given to both/],
  [{ kind: 'DaemonSet', autoscaling: { enabled: true } }, /autoscaling.enabled: a DaemonSet/],
  [{ autoscaling: { enabled: true }, resources: { requests: null } }, /needs resources.requests.cpu/],
  [{ autoscaling: { minReplicas: 11 } }, /autoscaling.minReplicas: must not be above/],
  [{ admin: { enabled: true } }, /admin.enabled: needs admin.keySecret/],
  [{ hostPorts: true }, /hostPorts: needs kind/],
  [{ gatewayApi: { portRange: { first: 30_000 } } }, /portRange.first: must not be above/],
  [{ gatewayApi: { sharedPorts: [{ port: 53 }] } }, /port 53 needs a containerPort/],
  [{ gatewayApi: { sharedPorts: [{ port: 9091 }] } }, /9091\/TCP of the pod is given to both/],
  [{ gatewayApi: { enabled: true }, status: { write: false } }, /dedicated needs status.write/],
  [{ proxyProtocol: ['http'] }, /proxyProtocol: needs trustedProxies/],
  [{ status: { write: false, addresses: ['192.0.2.1'] } }, /status.addresses: needs status.write/],
  [{ ingressClass: { create: false, default: true } }, /ingressClass.default: this release does not make/],
  [{ serviceAccount: { existingName: 'a', annotations: { b: 'c' } } }, /serviceAccount.annotations: cannot/],
  [{ podLabels: { 'app.kubernetes.io/name': 'a' } }, /podLabels: app.kubernetes.io\/name is the chart's own/],
  [{ extraEnv: [{ name: 'PORTICO_LOG_LEVEL', value: 'debug' }] }, /PORTICO_LOG_LEVEL would have no effect/],
])('refuses %j', async ([values, cause], { expect }) => {
  await expect(render(values)).rejects.toThrow(cause);
});

test.concurrent.for([
  [{}, '2'],
  [{ resources: { requests: null } }, '2'],
  [{ resources: { requests: { cpu: '2500m' } } }, '3'],
  [{ resources: { requests: { cpu: 3.5 } } }, '4'],
  [{ resources: { requests: { cpu: '64' } } }, '8'],
  [{ resources: { limits: { cpu: 1 } } }, 'auto'],
  [{ workers: 12 }, '12'],
])('%j gives --workers %s', async ([values, workers], { expect }) => {
  expect(await argsOf(values)).toContain(`--workers=${workers}`);
});

test('the grace period follows the shutdown, and a rollout keeps every pod until its successor is ready', async () => {
  const { template, strategy } = await workload({ shutdown: { delaySeconds: 40, timeoutSeconds: 100 } });
  expect(template.spec.terminationGracePeriodSeconds).toBe(150);
  expect(template.spec.containers[0].args.slice(-2)).toEqual(['--shutdown-delay=40s', '--shutdown-timeout=100s']);
  expect(strategy.rollingUpdate.maxUnavailable).toBe(0);
});

test('with status.write off, the account may only read', async () => {
  const objects = await render({ status: { write: false } });
  const verbs = objects.flatMap(({ rules = [] }) => rules.flatMap((rule) => rule.verbs));
  expect(new Set(verbs)).toEqual(new Set(['list', 'watch']));
});

test('without stored state, the Admin API alone may write Secrets, in its own namespace, and stays off the load balancer', async () => {
  const secrets = { keySecret: 'a', viewerKeySecret: 'b', keyringSecret: 'c' };
  const look = async (admin) => {
    const objects = await render({ admin, watchNamespaces: ['shop'], state: { write: false } });
    const grants = objects.flatMap(({ kind, metadata, rules = [] }) =>
      rules
        .filter((rule) => rule.resources.includes('secrets'))
        .map((rule) => `${kind} ${metadata.namespace} ${rule.verbs}`),
    );
    const { containers, volumes } = objects.find(({ spec }) => spec?.template).spec.template.spec;
    const secretAt = (path) => {
      const mount = containers[0].volumeMounts.find(({ mountPath }) => path === `${mountPath}/keys`);
      return volumes.find(({ name }) => name === mount.name).secret.secretName;
    };
    const files = containers[0].args.filter((arg) => arg.includes('-file=')).map((arg) => arg.split('='));
    const services = objects.filter(({ spec }) => spec?.ports?.some(({ targetPort }) => targetPort === 'admin'));
    return {
      grants,
      files: Object.fromEntries(files.map(([flag, path]) => [flag, secretAt(path)])),
      services: services.map(({ spec }) => spec.type ?? 'ClusterIP'),
    };
  };
  const reads = ['Role shop list,watch', 'Role default list,watch'];
  expect(await look(secrets)).toEqual({ grants: reads, files: { '--admin-keyring-file': 'c' }, services: [] });
  expect(await look({ ...secrets, enabled: true })).toEqual({
    grants: [...reads, 'Role default create,update,delete'],
    files: { '--admin-key-file': 'a', '--admin-viewer-key-file': 'b', '--admin-keyring-file': 'c' },
    services: ['ClusterIP'],
  });
});

test("users' text stays text", async () => {
  const text = '{{ fail "x" }}: "a"\n---\n# b';
  const { template } = await workload({ extraArgs: [text], podAnnotations: { note: text } });
  expect([template.spec.containers[0].args.at(-1), template.metadata.annotations.note]).toEqual([text, text]);
});

test("the nginx values become flags, and the old controller's IngressClass is left alone", async () => {
  const values = { nginx: { classes: ['nginx'], waive: ['server-snippet', 'auth-type'], configMap: 'old/settings' } };
  expect((await argsOf(values)).filter((arg) => arg.includes('nginx-'))).toEqual([
    '--nginx-class=nginx',
    '--nginx-configmap=old/settings',
    '--nginx-waive=server-snippet,auth-type',
  ]);
  const classes = (await render(values)).filter(({ kind }) => kind === 'IngressClass');
  expect(classes.map(({ metadata }) => metadata.name)).toEqual(['portico']);
});

test("the values for ingress-nginx's own flags become those flags", async () => {
  const nginx = { defaultBackendService: 'old/pages', watchIngressWithoutClass: true, annotationsPrefix: 'a.test' };
  expect(await argsOf({ nginx })).toEqual(
    expect.arrayContaining([
      '--default-backend-service=old/pages',
      '--watch-ingress-without-class=on',
      '--annotations-prefix=a.test',
    ]),
  );
});

test.concurrent.for([
  [{ enabled: false }, []],
  [{ mode: 'shared' }, []],
  [{}, ['Role services']],
  [{ mode: 'namespaced' }, ['ClusterRole services', 'ClusterRole endpointslices', 'Role services']],
])('with gatewayApi %j, it may write %j', async ([gatewayApi, expected], { expect }) => {
  const written = (await render({ gatewayApi })).flatMap(({ kind, rules = [] }) =>
    rules.filter(({ verbs }) => verbs.includes('delete')).flatMap(({ resources }) => `${kind} ${resources}`),
  );
  expect(written.filter((one) => !one.endsWith('secrets'))).toEqual(expected);
});

test('values of a release that had no gatewayApi give the defaults', async () => {
  expect(await render({ gatewayApi: null })).toEqual(await render());
});

test("a Gateway's Service admits the clients that the release's does, through the NetworkPolicy too", async () => {
  const values = {
    service: { loadBalancerSourceRanges: ['192.0.2.0/24'] },
    gatewayApi: { sharedPorts: [{ port: 53, protocol: 'UDP', containerPort: 5353 }] },
    networkPolicy: { enabled: true },
  };
  const objects = await render(values);
  const specOf = (kind) => objects.find((one) => one.kind === kind).spec;
  const { args } = specOf('Deployment').template.spec.containers[0];
  expect(args).toContainEqual(expect.stringMatching(/^--gateway-service-defaults=.*"192.0.2.0\/24"/));
  expect(args).toContain('--gateway-shared-port=53:5353/UDP');
  expect(specOf('Service').ports).toContainEqual({
    name: 'gw-udp-53',
    port: 53,
    protocol: 'UDP',
    targetPort: 'gw-udp-53',
  });
  expect(specOf('NetworkPolicy').ingress[0].ports).toEqual(
    expect.arrayContaining([
      { port: 5353, protocol: 'UDP' },
      { port: 20_000, endPort: 29_999, protocol: 'TCP' },
    ]),
  );
});
