import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { review } from '../../src/controller/admission/review.ts';
import { createWebhookServer, MOST_BODY_BYTES } from '../../src/controller/admission/server.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { recordingLog } from '../sources/support.ts';
import { listen } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { send } from '../support/client.ts';
import { gateway, gatewayClass, httpRoute, listener } from '../support/gateway-api.ts';
import { apisixRoute, custom, ingress, ingressRule, secret, service } from '../support/objects.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { STAND_INS, standIn, startReconciler } from '../support/reconciler.ts';

const badPlugins = [{ name: 'limit-count', config: { count: 0, time_window: 1 } }];
const bad = (meta = {}) => apisixRoute('r', { plugins: badPlugins }, {}, meta);
const asking = (object, rest = {}) => ({
  apiVersion: 'admission.k8s.io/v1',
  kind: 'AdmissionReview',
  request: { uid: 'u1', operation: 'CREATE', namespace: 'default', object, ...rest },
});

function reviewer(objects = [service('web')], options = {}) {
  const { reconciler } = startReconciler(objects, { fromFiles: false, ...options });
  const preview = (resource) => reconciler.preview(resource);
  return Object.assign((object, rest?) => review(asking(object, rest), preview).response, { preview });
}

async function certificateFolder(commonName) {
  const { cert, key } = await makeCertificate(commonName);
  return scratchFolder({ 'tls.crt': cert, 'tls.key': key });
}

async function startWebhook({ preview = reviewer().preview, requestTime = undefined } = {}) {
  const [folder, log] = [await certificateFolder('first'), recordingLog()];
  const metrics = new MetricRegistry(() => {});
  const { port } = await listen(
    await createWebhookServer({ certificateFolder: folder, preview, log, metrics, requestTime }),
  );
  const post = (body, rest = {}) =>
    send(port, { tls: {}, method: 'POST', path: '/validate?timeout=10s', body, ...rest });
  return { folder, log, port, post };
}

test('refuses an error by field and cause, and only warns of a missing reference', () => {
  const ask = reviewer([]);
  expect(ask(bad())).toMatchObject({
    uid: 'u1',
    allowed: false,
    status: { code: 400, message: 'spec.http[0].plugins[0].config.count: must be >= 1' },
  });
  expect(ask(apisixRoute('r'))).toEqual({
    uid: 'u1',
    allowed: true,
    warnings: [expect.stringContaining('default/web')],
  });
  expect(ask({ ...bad(), metadata: { generateName: 'r-' } }).allowed).toBe(false);
  expect(reviewer()(apisixRoute('r'))).toEqual({ uid: 'u1', allowed: true });
});

test("judges Gateway API's routes and APISIX's policies, if they are ours", () => {
  const ask = reviewer([gatewayClass(), gateway('edge', [listener('http')]), service('web')]);
  const rules = [{ matches: [{ path: { type: 'RegularExpression', value: '(' } }] }];
  expect(ask(httpRoute('r'))).toEqual({ uid: 'u1', allowed: true });
  expect(ask(httpRoute('r', rules)).status.message).toMatch(/^spec.rules\[0\].matches\[0\].path.value: /);
  expect(ask(httpRoute('r', rules, { parentRefs: [{ name: 'foreign' }] }))).toEqual({ uid: 'u1', allowed: true });
  const plugins = { ...custom('PluginConfig', 'p', { plugins: badPlugins }), apiVersion: 'apisix.apache.org/v1alpha1' };
  expect(ask(plugins).status.message).toBe('spec.plugins[0].config.count: must be >= 1');
});

test('passes other classes, other kinds, deletions, and updates that change nothing that is served', () => {
  const ask = reviewer();
  const updating = (oldObject) => ({ operation: 'UPDATE', oldObject });
  const applied = { 'kubectl.kubernetes.io/last-applied-configuration': '{}' };
  for (const response of [
    ask(custom('ApisixPluginConfig', 'p', { ingressClassName: 'other', plugins: badPlugins })),
    ask({ ...bad(), apiVersion: 'example.com/v1' }),
    ask(null, { operation: 'DELETE', oldObject: bad() }),
    ask(bad(), { ...updating(apisixRoute('r')), subResource: 'status' }),
    ask(
      { ...bad({ labels: { a: 'b' }, annotations: applied }), status: { conditions: [] } },
      updating(bad({ finalizers: ['f'] })),
    ),
  ])
    expect(response).toEqual({ uid: 'u1', allowed: true });

  expect(ask(bad(), updating(apisixRoute('r'))).allowed).toBe(false);
  const site = (annotations) =>
    ingress('i', { ingressClassName: 'apisix', rules: [ingressRule('a.test')] }, { annotations });
  expect(ask(site({ 'k8s.apisix.apache.org/allowlist-source-range': 'x' }), updating(site({}))).allowed).toBe(false);
});

test('builds no plugin', () => {
  const create = vi.fn();
  const ask = reviewer([service('web')], { plugins: [...STAND_INS, standIn('watched', { create })] });
  expect(ask(apisixRoute('r', { plugins: [{ name: 'watched' }] }))).toEqual({ uid: 'u1', allowed: true });
  expect(create).not.toHaveBeenCalled();
});

test("never echoes a Secret's value, whichever field of whichever plugin it is given to", () => {
  const value = 'hunter2 ([${';
  const cases = builtInPlugins.flatMap(({ name, schema }) =>
    Object.keys(schema.properties ?? {}).map((field) => ({ name, field })),
  );
  const secrets = cases.map(({ field }, n) => secret(`s${n}`, { [field]: value }));
  const ask = reviewer([service('web'), ...secrets], { plugins: builtInPlugins });
  const responses = cases.map(({ name }, n) => ask(apisixRoute('r', { plugins: [{ name, secretRef: `s${n}` }] })));
  expect(responses.filter(({ warnings }) => /with this Secret/.test(warnings)).length).toBeGreaterThan(100);
  expect(responses.filter((response) => JSON.stringify(response).includes('hunter2'))).toEqual([]);
});

test('answers any object within bounds', () => {
  const ask = reviewer();
  const kind = fc.constantFrom('ApisixRoute', 'ApisixTls', 'ApisixConsumer', 'ApisixUpstream');
  fc.assert(
    fc.property(kind, fc.jsonValue(), fc.jsonValue(), (name, spec, metadata) => {
      for (const object of [custom(name, 'o', spec), { ...custom(name, 'o', spec), metadata }, spec]) {
        const response = ask(object);
        expect(response.allowed).toBe(response.status === undefined);
        expect(JSON.stringify(response).length).toBeLessThan(12_000);
      }
    }),
  );
});

test('refuses what is not a review, without quoting it', async () => {
  const { post } = await startWebhook();
  expect(await post('{"key": "hunter2"')).toMatchObject({ status: 400, body: expect.not.stringContaining('hunter2') });
  expect((await post('{}')).status).toBe(400);
  expect((await post(undefined, { method: 'GET' })).status).toBe(405);
  expect((await post('{}', { path: '/' })).status).toBe(404);
  // More in all than may be held at one time, which shows that each is let go.
  const huge = Buffer.alloc(MOST_BODY_BYTES + 1);
  for (let round = 0; round < 5; round++) expect((await post(huge)).status).toBe(413);
  expect((await post(JSON.stringify(asking(bad())))).json.response.allowed).toBe(false);
});

test('leaves a failed review to the failure policy', async () => {
  const { post, log } = await startWebhook({ preview: () => JSON.parse('broken') });
  expect((await post(JSON.stringify(asking(bad())))).status).toBe(500);
  expect(log.lines).toEqual([expect.stringContaining('could not be reviewed')]);
});

test('ends a request that stalls', async () => {
  const { port } = await startWebhook({ requestTime: 1500 });
  const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false });
  socket.write('POST /validate HTTP/1.1\r\nhost: a\r\ncontent-length: 10\r\n\r\n{');
  // On a slow machine the handshake's time may run out first, with no reply.
  const received = await socket.toArray().catch(() => []);
  expect(received.join('')).toMatch(/^HTTP\/1.1 408|^$/);
});

test('takes a new certificate once both of its files are there', async () => {
  const { post, folder, log } = await startWebhook();
  const next = await makeCertificate('second');
  writeFileSync(join(folder, 'tls.crt'), next.cert);
  await expect.poll(() => log.lines).toContainEqual(expect.stringContaining('keeps its last good certificate'));
  expect((await post('')).certificate).toBe('first');
  writeFileSync(join(folder, 'tls.key'), next.key);
  await expect.poll(async () => (await post('')).certificate, { interval: 200 }).toBe('second');
});

test('portico serve opens it, and needs a certificate for that', async () => {
  const webhook = ['--webhook', '127.0.0.1:0'];
  const portico = await startPortico({
    documents: [service('web')],
    args: [...webhook, '--webhook-cert-dir', await certificateFolder('a')],
  });
  const body = JSON.stringify(asking(bad()));
  const { json } = await send(portico.ports.webhook, { tls: {}, method: 'POST', path: '/validate', body });
  expect(json.response.status.message).toMatch(/^spec\.http\[0\]\.plugins\[0\]\.config\.count: /);
  expect(await portico.metric('portico_admission_reviews_total{result="denied"}')).toBe(1);
  expect(await runPortico(['serve', '--manifests', portico.file, ...webhook])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--webhook needs --webhook-cert-dir'),
  });
});
