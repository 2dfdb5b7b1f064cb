// APISIX's `v1alpha1` kinds from files, through the built binary to a real backend.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  backendRefs,
  classWithProxy,
  extension,
  gateway,
  gatewayClass,
  policy,
  route,
} from '../support/apisix-gateway.ts';
import { startBackend } from '../support/backend.ts';
import { send, sendRaw } from '../support/client.ts';
import { alpha, ingress, ingressRule, secret, service, slice } from '../support/objects.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { freePort } from '../support/ports.ts';

async function startWeb() {
  const backend = await startBackend();
  return {
    backend,
    web: [service('web'), slice('web', ['127.0.0.1'], { ports: [{ name: 'http', port: backend.port }] })],
  };
}

const statusAt = async (port, sent = {}) => (await send(port, sent)).status;
const site = ingress('site', { ingressClassName: 'portico', rules: [ingressRule('site.test')] });
const STAFF = { vars: [['http_x_team', '==', 'staff']] };

it("keeps a GatewayProxy's plugins and a Consumer to their own Gateway", async () => {
  const { backend, web } = await startWeb();
  const [a, b, open] = [await freePort(), await freePort(), await freePort()];
  const consumer = (name, on, credentials) => alpha('Consumer', name, { gatewayRef: { name: on }, credentials });
  const portico = await startPortico({
    documents: [
      [...web, site, gatewayClass, secret('ann', { key: 'second' })],
      [gateway('a', { port: a, proxy: 'keys' }), gateway('b', { port: b }), gateway('open', { port: open })],
      alpha('GatewayProxy', 'keys', { plugins: [{ name: 'key-auth', enabled: true }] }),
      alpha('PluginConfig', 'keys', { plugins: [{ name: 'key-auth' }] }),
      [route('HTTPRoute', 'a', 'a'), route('HTTPRoute', 'open', 'open')],
      route('HTTPRoute', 'b', 'b', [{ filters: [extension('keys')], backendRefs }]),
      consumer('ann', 'a', [
        { type: 'key-auth', config: { key: 'shared' } },
        { type: 'key-auth', secretRef: { name: 'ann' } },
      ]),
      consumer('bob', 'b', [{ type: 'key-auth', config: { key: 'shared' } }]),
    ],
  });
  const signIn = async (port, apikey) => {
    const status = await statusAt(port, { headers: { apikey } });
    return status === 200 ? backend.last().headers['x-consumer-username'] : status;
  };
  expect([await statusAt(a), await statusAt(b), await statusAt(open)]).toEqual([401, 401, 200]);
  expect((await portico.send({ host: 'site.test' })).status).toBe(200);
  expect([await signIn(a, 'shared'), await signIn(a, 'second')]).toEqual(['default_ann', 'default_ann']);
  expect([await signIn(b, 'shared'), await signIn(b, 'second')]).toEqual(['default_bob', 401]);
});

it.each([
  ['rule', (filters) => ({ filters, backendRefs })],
  ['backendRef', (filters) => ({ backendRefs: [{ ...backendRefs[0], filters }] })],
])('counts all matches of a rule against the limit on its %s', async (_, limited) => {
  const { web } = await startWeb();
  const port = await freePort();
  const matches = ['/a', '/b', '/c'].map((value) => ({ path: { type: 'Exact', value } }));
  await startPortico({
    documents: [
      [...web, gatewayClass, gateway('edge', { port })],
      alpha('PluginConfig', 'two', { plugins: [{ name: 'limit-count', config: { count: 2, time_window: 600 } }] }),
      route('HTTPRoute', 'r', 'edge', [{ matches, ...limited([extension('two')]) }]),
    ],
  });
  const statuses = [];
  for (const path of ['/a', '/b', '/c']) statuses.push(await statusAt(port, { path }));
  expect(statuses).toEqual([200, 200, 503]);
});

it('closes the Gateway of a rejected GatewayProxy, and nothing else', async () => {
  const { web } = await startWeb();
  const port = await freePort();
  const broken = alpha('GatewayProxy', 'p', { plugins: [{ name: 'kay-auth', enabled: true }] });
  const portico = await startPortico({
    documents: [
      ...web,
      site,
      gatewayClass,
      gateway('edge', { port, proxy: 'p' }),
      route('HTTPRoute', 'r', 'edge'),
      broken,
    ],
  });
  expect([await statusAt(port), (await portico.send({ host: 'site.test' })).status]).toEqual([503, 200]);
});

it("applies policies and its class's GatewayProxy to an Ingress", async () => {
  const { backend, web } = await startWeb();
  const portico = await startPortico({
    documents: [
      [...web, site, classWithProxy('portico', 'p')],
      alpha('GatewayProxy', 'p', {
        plugins: [{ name: 'request-id', enabled: true, config: { header_name: 'X-Mark' } }],
      }),
      policy('HTTPRoutePolicy', 'staff', ['Ingress/site'], STAFF),
      policy('BackendTrafficPolicy', 't', ['Service/web'], { passHost: 'rewrite', upstreamHost: 'inner.test' }),
    ],
  });
  expect((await portico.send({ host: 'site.test' })).status).toBe(404);
  expect((await portico.send({ host: 'site.test', headers: { 'x-team': 'staff' } })).status).toBe(200);
  expect(backend.seen).toMatchObject([{ headers: { host: 'inner.test', 'x-mark': expect.any(String) } }]);
});

it('guards a TCPRoute with an L4RoutePolicy', async () => {
  const { web } = await startWeb();
  const port = await freePort();
  const documents = (whitelist) => [
    [...web, gatewayClass, gateway('edge', { port, protocol: 'TCP' }), route('TCPRoute', 'r', 'edge')],
    policy('L4RoutePolicy', 'p', ['TCPRoute/r'], { plugins: [{ name: 'ip-restriction', config: { whitelist } }] }),
  ];
  const reply = () => sendRaw(port, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n').catch(() => '');
  const portico = await startPortico({ documents: documents(['10.0.0.0/8']) });
  expect(await reply()).toBe('');
  portico.apply(documents(['127.0.0.0/8']));
  await expect.poll(reply).toContain('200 OK');
});

it("serves a rejected policy's last good spec from a record of format version 1", async () => {
  const { web } = await startWeb();
  const state = scratchFolder();
  cpSync('test/store/fixtures/version-1', join(state, 'last-good'), { recursive: true });
  const documents = [...web, site, policy('HTTPRoutePolicy', 'staff', ['Ingress/site'], { vars: 'none' })];
  const [restored, fresh] = [
    await startPortico({ documents, args: ['--state-dir', state] }),
    await startPortico({ documents }),
  ];
  const asStaff = { host: 'site.test', headers: { 'x-team': 'staff' } };
  const replies = [await restored.send(asStaff), await restored.send({ host: 'site.test' }), await fresh.send(asStaff)];
  expect(replies.map(({ status }) => status)).toEqual([200, 404, 503]);
});

it('is checked by name and field', async () => {
  const input = JSON.stringify(
    policy('BackendTrafficPolicy', 't', ['Service/web'], { loadbalancer: { type: 'chash' } }),
  );
  const { stdout, code } = await runPortico(['check', '-'], { input });
  expect(stdout).toMatch(/BackendTrafficPolicy default\/t.*spec\.loadbalancer\.key: is required/);
  expect(code).toBe(1);
});
