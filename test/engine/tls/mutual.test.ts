import { once } from 'node:events';
import { Agent } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { Authorities } from '../../../src/engine/tls/authorities.ts';
import { definePlugin, HeaderList, reply } from '../../../src/sdk/index.ts';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { openHttp2, pem, visit } from './support.ts';

const root = await makeCertificate('root', { ca: true });
const otherRoot = await makeCertificate('other root', { ca: true });
const middle = await makeCertificate('middle', { ca: true, issuer: root });
const lower = await makeCertificate('lower', { ca: true, issuer: middle });
const server = pem(await makeCertificate('vault'));
const alice = pem(await makeCertificate('alice', { issuer: root }));
const stranger = pem(await makeCertificate('stranger', { issuer: otherRoot }));
const expired = pem(await makeCertificate('expired', { issuer: root, days: -1 }));
const under = async (...chain) => {
  const { cert, key } = await makeCertificate('deep', { issuer: chain[0] });
  return { key, cert: cert + chain.map((link) => link.cert).join('') };
};
const byDepth = [alice, await under(middle), await under(lower, middle)];

const probe = definePlugin({
  name: 'probe',
  version: 1,
  priority: 1,
  schema: { type: 'object' },
  create: () => ({
    async access(ctx) {
      ctx.request.headers.set('X-Verify', `${ctx.var('ssl_client_verify')} ${ctx.var('ssl_client_s_dn')}`);
      if (ctx.request.path !== '/inner') return undefined;
      const headers = HeaderList.fromRaw(['Host', 'vault.test']);
      return reply((await ctx.subrequest({ target: '/', headers })).status);
    },
  }),
});

const vault = (client, more = {}) => entity('ssls', 'vault', { snis: ['vault.test'], ...server, client, ...more });

async function start(...ssls) {
  const backend = await startBackend();
  const route = entity('routes', 'all', { uri: '/*', upstream: backend.upstream, plugins: { probe: {} } });
  const running = await startEngine([route, ...ssls], { plugins: [probe] });
  const status = async (options, name = 'vault.test') => (await visit(running.httpsPort, name, options)).status;
  const verdict = () => backend.last().headers['x-verify'];
  return { ...running, backend, status, verdict, url: `https://127.0.0.1:${running.httpsPort}` };
}

test.each(['TLSv1.2', 'TLSv1.3'])('%s: only a good certificate gets past the handshake', async (maxVersion) => {
  const { status, backend, verdict } = await start(vault({ ca: root.cert }));
  for (const client of [{}, stranger, expired]) expect(await status({ ...client, maxVersion })).toBe(0);
  expect(backend.seen).toEqual([]);
  expect(await status({ ...alice, maxVersion })).toBe(200);
  expect(verdict()).toBe('SUCCESS CN=alice');
});

test('another name asks for no certificate', async () => {
  const { status, verdict } = await start(vault({ ca: root.cert }));
  expect(await status(alice, 'open.test')).toBe(200);
  expect(verdict()).toBe('NONE undefined');
});

test.each([
  [0, [200, 0, 0]],
  [undefined, [200, 200, 0]],
  [2, [200, 200, 200]],
])('depth %s counts the certificates between the client and the root', async (depth, expected) => {
  const { status } = await start(vault({ ca: root.cert, depth }));
  expect(await Promise.all(byDepth.map((client) => status(client)))).toEqual(expected);
});

test('an intermediate may come from the bundle', async () => {
  const { status } = await start(vault({ ca: middle.cert + root.cert }));
  expect(await status(pem(await makeCertificate('bare', { issuer: middle })))).toBe(200);
});

test('authorities that sign each other are left out', async () => {
  const first = await makeCertificate('root', { ca: true, issuer: otherRoot });
  const second = await makeCertificate('other root', { ca: true, issuer: root });
  const kept = new Authorities(first.cert + second.cert + root.cert).pem;
  expect(kept.map((text) => text.trim())).toEqual([root.cert.trim()]);
});

test('skip_mtls_uri_regex opens paths, and moves the check to the request', async () => {
  const { status, verdict, send } = await start(vault({ ca: root.cert, skip_mtls_uri_regex: ['^/public/'] }));
  expect(await status({ path: '/public/a', ...expired })).toBe(200);
  expect(verdict()).toBe('FAILED:cert has expired CN=expired');
  for (const path of ['/', '/public/../secret', '/public/%2e%2e/secret', '/secret?/public/'])
    expect(await status({ path })).toBe(400);
  expect(await status(stranger)).toBe(400);
  expect(await status({ host: 'open.test' })).toBe(400);
  expect(await status(alice)).toBe(200);
  expect((await send({ host: 'vault.test', path: '/public/a' })).status).toBe(200);
});

test.each([
  ['request', [200, 400, 400, 400]],
  ['optional', [200, 200, 400, 400]],
  ['optional_no_ca', [200, 200, 200, 400]],
])('mode %s, for a good, no, a foreign and an expired certificate', async (verify_client, expected) => {
  const { status } = await start(vault({ ca: root.cert }, { verify_client }));
  expect(await Promise.all([alice, {}, stranger, expired].map((client) => status(client)))).toEqual(expected);
});

test('an empty CA admits nobody, and a missing or broken certificate still guards', async () => {
  const { status, engine, httpsPort } = await start(vault({ ca: '' }));
  expect([await status(alice), await status({})]).toEqual([0, 0]);
  for (const cert of [undefined, 'garbage']) {
    engine.apply([vault({ ca: root.cert }, { cert, key: cert })]);
    expect(await status({})).toBe(0);
    expect(await visit(httpsPort, 'vault.test', alice)).toMatchObject({ status: 200, certificate: 'default' });
  }
});

test('an older object for the same name does not lift the guard', async () => {
  const older = entity('ssls', 'a', { sni: 'vault.test', ...server }, { createdAt: -1 });
  const { status } = await start(older, vault({ ca: root.cert }));
  expect([await status({}), await status(alice)]).toEqual([0, 200]);
});

test('the Host cannot be reached by another SNI, by none, by plain HTTP or by a subrequest', async () => {
  const twin = entity('ssls', 'twin', { sni: '*.twin.test', ...server, client: { ca: otherRoot.cert } });
  const { status, send, backend } = await start(vault({ ca: root.cert }), twin);
  for (const host of ['vault.test', 'VAULT.test.:443']) {
    expect(await status({ host, ...alice }, 'open.test')).toBe(400);
    expect(await status({ host, ...alice }, '')).toBe(400);
    expect(await status({ host, ...stranger }, 'a.twin.test')).toBe(400);
    expect((await send({ host })).status).toBe(400);
  }
  expect(await status({ path: 'https://vault.test/' }, 'open.test')).toBe(400);
  expect(await status({ path: '/inner' }, 'open.test')).toBe(400);
  expect((await send({ host: 'vault.test', path: '/.well-known/acme-challenge/..;/x' })).status).toBe(400);
  expect(backend.seen).toEqual([]);
  expect(await status({ path: '/inner', ...alice })).toBe(200);
  expect((await send({ host: 'vault.test', path: '/.well-known/acme-challenge/t0k-en_' })).status).toBe(200);
});

test.each(['TLSv1.2', 'TLSv1.3'])('%s: no session stands in for a certificate', async (maxVersion) => {
  const { httpsPort, status, engine } = await start(vault(undefined));
  const sessionOf = async (name, client) => (await visit(httpsPort, name, { maxVersion, ...client })).session;
  const sessions = [await sessionOf('open.test'), await sessionOf('vault.test')];
  expect(sessions).toEqual([expect.any(Buffer), expect.any(Buffer)]);
  engine.apply([vault({ ca: otherRoot.cert })]);
  sessions.push(await sessionOf('vault.test', stranger));
  engine.apply([vault({ ca: root.cert })]);
  for (const session of sessions) expect(await status({ maxVersion, session })).toBe(0);
});

test('a shared HTTP/2 connection gets 421 for a guarded host', async () => {
  const { url } = await start(vault({ ca: root.cert }));
  const { statusOf } = openHttp2(url, { servername: 'open.test', ...alice });
  expect([await statusOf('vault.test'), await statusOf('open.test')]).toEqual([421, 200]);
});

test('a connection from before the rule is refused and closed', async () => {
  const { url, engine, send } = await start();
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const request = { host: 'vault.test', tls: alice, agent };
  const { statusOf, session } = openHttp2(url, { servername: 'vault.test', ...alice });
  expect([(await send(request)).status, await statusOf('vault.test')]).toEqual([200, 200]);
  engine.apply([vault({ ca: root.cert })]);
  const told = once(session, 'goaway');
  expect([(await send(request)).status, await statusOf('vault.test')]).toEqual([400, 421]);
  await told;
  expect((await send(request)).status).toBe(200);
});

test('an open connection lasts while its root is in the bundle, and no longer', async () => {
  const { url, engine } = await start(vault({ ca: root.cert }));
  const { statusOf } = openHttp2(url, { servername: 'vault.test', ...alice });
  expect(await statusOf('vault.test')).toBe(200);
  engine.apply([vault({ ca: otherRoot.cert + root.cert })]);
  expect(await statusOf('vault.test')).toBe(200);
  engine.apply([vault({ ca: otherRoot.cert })]);
  expect(await statusOf('vault.test')).toBe(421);
});
