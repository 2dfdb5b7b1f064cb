// What only an HTTP/1.1 backend can do, for every client protocol.
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { keyAuth } from '../../../src/plugins/identity/key-auth.ts';
import { startServer, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { open, sendRaw } from '../../support/client.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { BACKENDS, CLIENTS, connect, startChain } from './peers.ts';

const HTTP1_BACKENDS = Object.keys(BACKENDS).filter((name) => BACKENDS[name].version === '1.1');

/** As IIS does, it takes every later request on a connection for the user who signed in on it. */
function signInConnections({ socket, headers }, response) {
  socket.user ??= headers.authorization?.split(' ')[1];
  response.end(socket.user ?? 'nobody');
}

/** It answers with the head that it got. Node's server would refuse some of these. */
async function startHeadEcho(route = {}, more = []) {
  const { upstream } = await startTcpServer((socket) =>
    socket.on('data', (head) => socket.write(`HTTP/1.1 200 OK\r\nContent-Length: ${head.length}\r\n\r\n${head}`)),
  );
  return startEngine([entity('routes', 'r', { uri: '/*', upstream, ...route }), ...more], { plugins: [keyAuth] });
}

describe.each(Object.keys(CLIENTS))('%s', (client) => {
  test.each(HTTP1_BACKENDS)(
    'a connection to %s that signs in is lent to nobody, and ends with its client',
    async (to) => {
      const alice = await startChain(client, to, signInConnections);
      const [bob, stranger] = [connect(client, alice.gateway), connect(client, alice.gateway)];
      const whoIs = async (user, authorization) =>
        (await user.send({ headers: authorization && { authorization } })).text;
      expect(await whoIs(alice, 'NTLM alice')).toBe('alice');
      expect(await whoIs(stranger)).toBe('nobody');
      expect(await whoIs(bob, 'negotiate bob')).toBe('bob');
      expect([await whoIs(alice), await whoIs(stranger), await whoIs(bob)]).toEqual(['alice', 'nobody', 'bob']);
      alice.close();
      await expect.poll(() => [...alice.backend.sockets].map(({ closed }) => closed)).toEqual([true, false, false]);
    },
  );

  test('any method is forwarded', async () => {
    const { send } = connect(client, await startHeadEcho());
    expect((await send({ method: 'LIST', path: '/keys' })).text).toMatch(/^LIST \/keys HTTP\/1.1\r\n/);
  });
});

test('a client that has signed in stays on its node, and shares nothing with others behind its proxy', async () => {
  const nodes = [await startServer(signInConnections), await startServer(signInConnections)];
  const route = entity('routes', 'r', { uri: '/*', upstream: upstreamOf(...nodes.map(({ port }) => port)) });
  const { send } = connect('HTTP/1.1', await startEngine([route], { trustedProxies: ['127.0.0.1'] }));
  const whoIs = async (from, more) => (await send({ headers: { 'x-forwarded-for': from, ...more } })).text;
  await whoIs('10.0.0.1', { authorization: 'NTLM alice' });
  for (const from of ['10.0.0.1', '10.0.0.1', '10.0.0.2', '10.0.0.2', '10.0.0.1'])
    expect(await whoIs(from)).toBe(from === '10.0.0.1' ? 'alice' : 'nobody');
});

test('raw UTF-8 in a target is routed as text, forwarded as it came, and escaped once if a plugin edits it', async () => {
  const consumer = entity('consumers', 'c', { username: 'c', plugins: { 'key-auth': { key: 'k' } } });
  const route = { uri: '/café', plugins: { 'key-auth': { hide_credentials: true } } };
  const { port } = await startHeadEcho(route, [consumer]);
  const get = (target, field) => sendRaw(port, `GET ${target} HTTP/1.0\r\nHost: a\r\n${field}\r\n\r\n`);
  expect(await get('/caf\xc3\xa9?q=\xc3\xa9', 'apikey: k')).toContain('GET /caf\xc3\xa9?q=\xc3\xa9 HTTP/1.1');
  expect(await get('/caf\xc3\xa9?apikey=k&q=\xc3\xa9', 'a: b')).toContain('GET /caf%C3%A9?q=%C3%A9 HTTP/1.1');
});

test('only HTTP/1.0 may leave out its Host, and then matches only routes for any host', async () => {
  const { port } = await startHeadEcho({}, [
    entity('routes', 'named', { uri: '/*', host: 'a', closed: 'not this one' }),
  ]);
  const reply = await sendRaw(port, 'GET / HTTP/1.0\r\n\r\n');
  expect(reply).toMatch(/^HTTP\/1.1 200 .*\r\nHost: 127.0.0.1:\d+\r\n/s);
  expect(reply).not.toContain('X-Forwarded-Host');
  expect(await sendRaw(port, 'GET http://a/ HTTP/1.0\r\n\r\n')).toMatch(/^HTTP\/1.1 503/);
  expect(await sendRaw(port, 'GET / HTTP/1.0\r\nHost: b\r\nHost: c\r\n\r\n')).toMatch(/^HTTP\/1.1 400/);
  expect(await sendRaw(port, 'GET / HTTP/1.1\r\nConnection: close\r\n\r\n')).toMatch(/^HTTP\/1.1 400/);
});

describe.each(Object.keys(CLIENTS))('a WebSocket from %s', (client) => {
  const route = { enable_websocket: true };
  async function openWebSocket({ session, gateway }) {
    if (session) {
      await once(session, 'remoteSettings');
      const stream = session.request({
        ':method': 'CONNECT',
        ':protocol': 'websocket',
        ':path': '/',
        ':authority': 'a',
      });
      const [headers] = await once(
        stream.on('error', () => {}),
        'response',
      );
      return { stream, status: headers[':status'], headers };
    }
    const headers = { connection: 'Upgrade', upgrade: 'websocket', 'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==' };
    const { request } = client.endsWith('TLS')
      ? open(gateway.httpsPort, { headers, tls: {} })
      : open(gateway.port, { headers });
    const [response, stream] = await Promise.race([once(request.end(), 'upgrade'), once(request, 'response')]);
    return { stream, status: response.statusCode, headers: response.headers };
  }

  test.each(['http', 'ALPN choosing HTTP/1.1'])('reaches %s with a key', async (to) => {
    const chain = await startChain(client, to, () => {}, route);
    chain.backend.server.on('upgrade', ({ headers }, socket) => {
      const keyBytes = Buffer.from(headers['sec-websocket-key'], 'base64').length;
      const fields = `Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: a\r\nKey-Bytes: ${keyBytes}`;
      socket.write(`HTTP/1.1 101 Switching Protocols\r\n${fields}\r\n\r\n`);
      socket.pipe(socket);
    });
    const { stream, status, headers } = await openWebSocket(chain);
    expect([status, headers['sec-websocket-accept']]).toEqual(chain.session ? [200, undefined] : [101, 'a']);
    expect(headers['key-bytes']).toBe('16');
    stream.write('frame');
    expect(String(await once(stream, 'data'))).toBe('frame');
  });

  test('is not told that it opened when the backend answers 200', async () => {
    const chain = await startChain(client, 'http', (_request, response) => response.end('a page'), route);
    expect((await openWebSocket(chain)).status).toBe(chain.session ? 502 : 200);
  });
});

test('a backend that stops choosing HTTP/2 by ALPN loses no request', async () => {
  const answer = ({ httpVersion }, response) => response.end(httpVersion);
  const { send, backend, gateway } = await startChain('HTTP/1.1', 'ALPN choosing h2', answer);
  expect((await send()).text).toBe('2.0');
  backend.close();
  const successor = BACKENDS['ALPN choosing HTTP/1.1'].create(answer).listen(backend.port, '127.0.0.1');
  onTestFinished(() => void successor.close().closeAllConnections());
  await once(successor, 'listening');
  expect([(await send()).text, (await gateway.send({ method: 'POST' })).body]).toEqual(['1.1', '1.1']);
});
