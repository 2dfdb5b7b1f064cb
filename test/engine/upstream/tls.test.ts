import { createServer } from 'node:https';
import { expect, test } from 'vitest';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { routed } from './support.ts';

const ca = await makeCertificate('ca', { ca: true });
const [server, alice, bob] = await Promise.all([
  makeCertificate('server', { issuer: ca, hosts: ['inner.test', '127.0.0.9'] }),
  makeCertificate('alice', { issuer: ca }),
  makeCertificate('bob', { issuer: ca }),
]);

/** It tells what it saw of the handshake. */
async function startTlsBackend() {
  const options = { cert: server.cert, key: server.key, ca: ca.cert, requestCert: true, rejectUnauthorized: false };
  const { upstream } = await listen(
    createServer(options, ({ socket }, response) => {
      const client = socket.getPeerCertificate().subject?.CN ?? null;
      response.end(JSON.stringify({ client, name: socket.servername, resumed: socket.isSessionReused() }));
    }),
  );
  return { ...upstream, scheme: 'https' };
}

test('a certificate is verified only on request, against the authorities and the name', async () => {
  const upstream = await startTlsBackend();
  const { engine, send } = await startEngine();
  const statusWith = async (tls, host = 'inner.test') => {
    engine.apply(routed({ ...upstream, tls }));
    return (await send({ host })).status;
  };
  // Each refusal follows a success, whose connection and session must not be used for it.
  expect(await statusWith(undefined)).toBe(200);
  expect(await statusWith({ verify: true })).toBe(502);
  expect(await statusWith({ ca: ca.cert }, 'other.test')).toBe(200);
  expect(await statusWith({ verify: true, ca: ca.cert }, 'other.test')).toBe(502);
  expect(await statusWith({ verify: true, ca: ca.cert })).toBe(200);
  expect(await statusWith({ verify: true, ca: ca.cert, server_name: 'inner.test' }, 'other.test')).toBe(200);
  expect(await statusWith({ verify: true, ca: ca.cert, server_name: '127.0.0.9' })).toBe(200);
  expect(await statusWith({ verify: true, ca: ca.cert, server_name: '127.0.0.8' })).toBe(502);
});

test('routes to one backend never borrow each other’s client certificate', async () => {
  const upstream = await startTlsBackend();
  const route = (id, who) =>
    entity('routes', id, {
      uri: `/${id}`,
      upstream: { ...upstream, tls: who && { client_cert: who.cert, client_key: who.key } },
    });
  const { send } = await startEngine([route('a', alice), route('b', bob), route('n', undefined)]);
  const clients = [];
  for (const id of 'abnabn') clients.push((await send(`/${id}`)).json.client);
  expect(clients).toEqual(['alice', 'bob', null, 'alice', 'bob', null]);
});

test('client_cert_id follows its object, and fails closed', async () => {
  const upstream = { ...(await startTlsBackend()), tls: { client_cert_id: 'mine' } };
  const { engine, send, log } = await startEngine(routed(upstream));
  const seenWith = async (value) => {
    engine.apply([entity('ssls', 'mine', value)]);
    const { status, json } = await send();
    return json.client ?? status;
  };
  expect((await send()).status).toBe(503);
  expect(log.lines.at(-1).cause).toBe('tls.client_cert_id: ssls/mine does not exist or is disabled');
  expect(await seenWith({ type: 'client', cert: alice.cert, key: alice.key })).toBe('alice');
  expect(await seenWith({ type: 'client', cert: bob.cert, key: bob.key })).toBe('bob');
  expect(await seenWith({ type: 'client', cert: bob.cert, key: alice.key })).toBe(503);
  expect(await seenWith({ type: 'client', cert: bob.cert, key: bob.key, status: 0 })).toBe(503);
  expect(await seenWith({ sni: 'a.test', cert: bob.cert, key: bob.key })).toBe(503);
  expect(await seenWith(undefined)).toBe(503);
});

test('a new connection resumes the session, and a node’s name is its server name', async () => {
  const upstream = await startTlsBackend();
  const nodes = [{ ...upstream.nodes[0], host: 'localhost' }];
  const { send } = await startEngine(
    routed({ ...upstream, nodes, pass_host: 'node', keepalive_pool: { requests: 1 } }),
  );
  expect((await send()).json).toMatchObject({ name: 'localhost', resumed: false });
  expect((await send()).json).toMatchObject({ name: 'localhost', resumed: true });
});
