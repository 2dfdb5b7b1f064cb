import { Agent } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate, makeRevocationList } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { finish, listenOn, openTls, startGreeter } from '../../support/streams.ts';
import { openHttp2, passDays, pem, visit } from './support.ts';

const root = await makeCertificate('root', { ca: true });
const impostor = await makeCertificate('root', { ca: true });
const middle = await makeCertificate('middle', { ca: true, issuer: root });
const server = pem(await makeCertificate('vault'));
const [alice, bob] = await Promise.all(
  ['alice', 'bob'].map(async (name) => pem(await makeCertificate(name, { issuer: root }))),
);
const leaf = await makeCertificate('carol', { issuer: middle });
const carol = { key: leaf.key, cert: leaf.cert + middle.cert };
const stranger = pem(await makeCertificate('stranger'));
const [none, noBob, middleNone] = await Promise.all([
  makeRevocationList(root),
  makeRevocationList(root, [bob]),
  makeRevocationList(middle),
]);

const vault = (crl, more = {}, client = {}) =>
  entity('ssls', 'vault', { sni: 'vault.test', ...server, client: { ca: root.cert, crl, ...client }, ...more });

async function start(ssl) {
  const backend = await startBackend();
  const running = await startEngine([entity('routes', 'all', { uri: '/*', upstream: backend.upstream }), ssl]);
  const statuses = (...clients) =>
    Promise.all(clients.map(async (client) => (await visit(running.httpsPort, 'vault.test', client)).status));
  const open = (client) => {
    const { statusOf } = openHttp2(`https://127.0.0.1:${running.httpsPort}`, { servername: 'vault.test', ...client });
    return (path) => statusOf('vault.test', path);
  };
  return { ...running, statuses, open };
}

test.each([
  ['a client', [noBob, middleNone], [200, 0, 200]],
  ['a client of an intermediate', [none, makeRevocationList(middle, [leaf])], [200, 200, 0]],
  ['an intermediate', [middleNone, makeRevocationList(root, [middle])], [200, 200, 0]],
  [
    'a client, in the second list of its authority',
    [makeRevocationList(root, [], { fromDay: -1 }), noBob],
    [200, 0, 0],
  ],
  ['nobody, but has no list of the intermediate', [none], [200, 200, 0]],
  ['nobody, but has no list of the root', [middleNone], [0, 0, 0]],
  ['nobody, but has expired', [makeRevocationList(root, [], { days: -1 })], [0, 0, 0]],
  ['nobody, but is not yet valid', [makeRevocationList(root, [], { fromDay: 0.5 })], [0, 0, 0]],
  ['nobody, but is signed by another key', [makeRevocationList(impostor)], [0, 0, 0]],
  ['nobody, but cannot be read', ['garbage'], [0, 0, 0]],
])('a crl that revokes %s', async (_, lists, expected) => {
  const { statuses } = await start(vault((await Promise.all(lists)).join('')));
  for (const maxVersion of ['TLSv1.2', 'TLSv1.3'])
    expect(await statuses(...[alice, bob, carol].map((client) => ({ ...client, maxVersion })))).toEqual(expected);
});

test.each([
  ['request', [200, 400, 400, 400, 400]],
  ['optional', [200, 400, 400, 200, 400]],
  ['optional_no_ca', [200, 400, 400, 200, 200]],
])('mode %s, for a good, a revoked, an unlisted, no and a foreign certificate', async (verify_client, expected) => {
  const { statuses } = await start(vault(noBob, { verify_client }));
  expect(await statuses(alice, bob, carol, {}, stranger)).toEqual(expected);
});

test.each([undefined, 'optional_no_ca'])(
  'in mode %s, a new list ends only the connections that it revokes',
  async (mode) => {
    const rule = (crl) => vault(crl, { verify_client: mode }, { skip_mtls_uri_regex: ['^/open'] });
    const { open, engine, send } = await start(rule(undefined));
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const overHttp1 = async () => (await send({ host: 'vault.test', tls: bob, agent })).status;
    const [ofAlice, ofBob, ofBobOnOpenPath] = [open(alice), open(bob), open(bob)];
    const all = async () => [await ofAlice(), await ofBob(), await ofBobOnOpenPath('/open'), await overHttp1()];
    expect(await all()).toEqual([200, 200, 200, 200]);
    engine.apply([rule(none)]);
    expect(await all()).toEqual([200, 200, 200, 200]);
    engine.apply([rule(noBob)]);
    expect(await all()).toEqual([200, 421, 421, 400]);
  },
);

test('an open connection does not outlast its list', async () => {
  const ofAlice = (await start(vault(none))).open(alice);
  expect(await ofAlice()).toBe(200);
  passDays(1.5);
  expect(await ofAlice()).toBe(421);
});

test.each(['TLSv1.2', 'TLSv1.3'])(
  '%s: neither an earlier session nor another SNI gets round a list',
  async (maxVersion) => {
    const { httpsPort, engine, statuses } = await start(vault(none));
    const { session, status } = await visit(httpsPort, 'vault.test', { ...bob, maxVersion });
    expect(status).toBe(200);
    engine.apply([vault(noBob), entity('ssls', 'lax', { sni: 'lax.test', ...server, client: { ca: root.cert } })]);
    expect(await statuses({ ...bob, maxVersion, session })).toEqual([0]);
    expect((await visit(httpsPort, 'lax.test', { ...bob, maxVersion, host: 'vault.test' })).status).toBe(400);
  },
);

test.each(['vault.test', ''])('a stream with the SNI "%s" refuses a revoked client', async (name) => {
  const { upstream } = await startGreeter('db');
  const { engine } = await startEngine([
    vault(noBob, { sni: name || '*' }),
    entity('stream_routes', 'db', { upstream }),
  ]);
  const port = await listenOn(engine, 'tls');
  expect([await finish(openTls(port, name, alice)), await finish(openTls(port, name, bob))]).toEqual(['db', '']);
});
