// What happens on a connection, between and around its messages.
import { once } from 'node:events';
import { connect } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeSelfSigned } from '../../../src/engine/tls/self-signed.ts';
import { listen, startBackend, startServer, startTcpServer } from '../../support/backend.ts';
import { connectRaw, sendRaw } from '../../support/client.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';

const serve = ({ upstream }, settings?) =>
  startEngine([entity('routes', 'r', { uri: '/*', upstream, enable_websocket: true })], settings);
const head = (line, ...fields) => [line, 'Host: a.test', ...fields, '', ''].join('\r\n');
const statuses = (text) => [...text.matchAll(/HTTP\/1\.1 (\d+)/g)].map((match) => Number(match[1]));
const CHUNKED = head('POST / HTTP/1.1', 'Transfer-Encoding: chunked');
const LAST = head('GET /last HTTP/1.1', 'Connection: close');
const UPGRADE = ['Connection: upgrade', 'Upgrade: websocket'];
const SWITCH = ['HTTP/1.1 101 Switching', ...UPGRADE, '', ''].join('\r\n');
/** More than the kernel's buffers take. */
const LARGE = Buffer.alloc(32 * 1024 * 1024, 'x');

/** Answers each first read with these bytes, and records all that it gets. */
async function startScripted(bytes) {
  const got = { text: '' };
  const running = await startTcpServer((socket) => {
    socket.once('data', () => socket.write(bytes));
    socket.on('data', (chunk) => {
      got.text += chunk.toString('latin1');
    });
  });
  return { ...running, got };
}

test('an HTTP/1.0 client keeps its connection if it asks, until a reply has no length', async () => {
  const backend = await startServer((request, response) =>
    request.url === '/known' ? response.end('one') : response.write('two', () => response.end()),
  );
  const ask = (path) => head(`GET ${path} HTTP/1.0`, 'Connection: keep-alive');
  const text = await sendRaw((await serve(backend)).port, ask('/known') + ask('/unknown') + ask('/known'));
  expect(text).toMatch(/Connection: keep-alive\r\n\r\noneHTTP.*Connection: close\r\n\r\ntwo$/s);
});

test('thousands of pipelined requests are all answered', async () => {
  const text = await sendRaw((await startEngine()).port, head('GET / HTTP/1.1').repeat(5000) + LAST);
  expect(statuses(text)).toEqual(Array(5001).fill(404));
});

test('a line end after a body starts no request, so it brings no 408', async () => {
  const { port } = await startEngine([], { limits: { headerTime: 1000, keepAliveTime: 1500 } });
  const text = await sendRaw(port, `${head('POST / HTTP/1.1', 'Content-Length: 2')}ab\r\n`);
  expect(statuses(text)).toEqual([404]);
});

test('a head that trickles gets 408 when its time is up, however steadily it comes', async () => {
  const client = connectRaw((await startEngine()).port);
  const pass = holdClock();
  client.write('GET / HTTP/1.1\r\n');
  await expect
    .poll(() => {
      client.write('A: 1\r\n');
      pass(5000);
      return statuses(client.text());
    })
    .toEqual([408]);
});

describe('a chunked request', () => {
  test('has its trailers passed on, and gets those of the reply', async () => {
    const backend = await startScripted('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n');
    const client = connectRaw((await serve(backend)).port);
    client.write(`${CHUNKED}2;x=y\r\nab\r\n0\r\nSum: 1\r\n\r\n`);
    await expect.poll(() => backend.got.text).toMatch(/chunked\r\n\r\n2\r\nab\r\n0\r\nSum: 1\r\n\r\n$/);
    for (const socket of backend.sockets) socket.write('0\r\nSum: 2\r\n\r\n');
    await expect.poll(client.text).toMatch(/\r\n\r\n0\r\nSum: 2\r\n\r\n$/);
  });

  test('that turns malformed gets 400, never ends at the backend, and is the last on its connection', async () => {
    const backend = await startScripted('');
    const client = connectRaw((await serve(backend)).port);
    client.write(`${CHUNKED}2\r\nab\r\n`);
    await expect.poll(() => backend.got.text).toContain('2\r\nab\r\n');
    client.write(`0\n\r\n${LAST}`);
    expect(statuses(await client.closed)).toEqual([400]);
    await expect.poll(() => [...backend.sockets].map(({ destroyed }) => destroyed)).toEqual([true]);
    expect(backend.got.text).toMatch(/2\r\nab\r\n$/);
  });

  test.each([
    ['is skipped to its end', '0\r\n\r\n', [404, 404]],
    ['closes the connection if it is malformed', 'zz\r\n', [404]],
  ])('that nothing read %s', async (_, end, expected) => {
    const client = connectRaw((await startEngine()).port);
    client.write(CHUNKED);
    await expect.poll(() => statuses(client.text())).toEqual([404]);
    client.write(`${LAST.length.toString(16)}\r\n${LAST}\r\n${end}${LAST}`);
    expect(statuses(await client.closed)).toEqual(expected);
  });
});

describe('an upload', () => {
  test('that was never invited ends its connection', async () => {
    const upload = head('PUT / HTTP/1.1', 'Expect: 100-continue', 'Content-Length: 900');
    expect(await sendRaw((await startEngine()).port, upload)).toMatch(/^HTTP\/1\.1 404.*Connection: close/s);
  });

  test('waits in the client while the backend does not read', async () => {
    let waiting;
    const backend = await startServer((request, response) => {
      waiting = async () => response.end(`got ${await request.reduce((sum, { length }) => sum + length, 0)}`);
    });
    const gateway = await serve(backend);
    const client = connectRaw(gateway.port);
    client.write(head('POST / HTTP/1.1', `Content-Length: ${LARGE.length}`));
    client.socket.write(LARGE);
    await expect.poll(() => waiting).toBeDefined();
    // Each of these takes several turns, in any of which the gateway could read on.
    for (let round = 0; round < 200; round++) await sendRaw(gateway.port, 'bad\r\n');
    expect(client.socket.writableLength).toBeGreaterThan(0);
    await waiting();
    await expect.poll(client.text).toContain(`got ${LARGE.length}`);
  });

  test.each(['http', 'https'])("gets the reply of an %s backend that closes on the upload's head", async (scheme) => {
    const refuse = (socket) =>
      socket
        .on('error', () => {})
        .once('data', () => socket.write('HTTP/1.1 401 No\r\nContent-Length: 2\r\n\r\nno', () => socket.destroy()));
    const backend = await (scheme === 'http'
      ? startTcpServer(refuse)
      : listen(createTlsServer(makeSelfSigned('backend'), refuse)));
    const gateway = await serve({ upstream: { ...backend.upstream, scheme } });
    const upload = { method: 'POST', headers: { connection: 'keep-alive' }, body: LARGE.subarray(0, 900_000) };
    for (let round = 0; round < 20; round++) expect((await gateway.send(upload)).body).toBe('no');
  });

  test('that a backend answered early leaves its connection to nobody else', async () => {
    const backend = await startScripted('HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n');
    const client = connectRaw((await serve(backend)).port);
    client.write(`${head('POST / HTTP/1.1', 'Content-Length: 4')}ab`);
    await expect.poll(() => statuses(client.text())).toEqual([413]);
    client.write(`cd${LAST}`);
    expect([statuses(await client.closed), backend.sockets.size]).toEqual([[413, 413], 2]);
  });

  test('that never stops after its reply loses its connection', async () => {
    const client = connectRaw((await startEngine()).port);
    client.write(head('POST / HTTP/1.1', 'Content-Length: 9999999'));
    await expect.poll(() => statuses(client.text())).toEqual([404]);
    const pass = holdClock();
    await expect
      .poll(() => {
        client.write('x');
        pass(1000);
        return client.socket.destroyed;
      })
      .toBe(true);
  });
});

describe('an upgrade', () => {
  test('that the backend declines leaves an ordinary connection', async () => {
    const backend = await startBackend();
    const text = await sendRaw((await serve(backend)).port, head('GET / HTTP/1.1', ...UPGRADE) + LAST);
    expect([statuses(text), backend.last().url]).toEqual([[200, 200], '/last']);
  });

  test('keeps what comes with the 101, also if the backend closes at once', async () => {
    const backend = await startTcpServer((socket) => socket.once('data', () => socket.end(`${SWITCH}bye`)));
    expect(await sendRaw((await serve(backend)).port, head('GET / HTTP/1.1', ...UPGRADE))).toMatch(/\r\n\r\nbye$/);
  });

  test('carries much both ways, and passes on the end of one side', async () => {
    const backend = await startTcpServer((socket) => socket.once('data', () => socket.pipe(socket).write(SWITCH)));
    const gateway = await serve(backend);
    const socket = connect({ port: gateway.port, host: '127.0.0.1', allowHalfOpen: true });
    onTestFinished(() => void socket.destroy());
    socket.write(head('GET / HTTP/1.1', ...UPGRADE));
    await once(socket, 'data');
    expect(await socket.end(LARGE).reduce((sum, { length }) => sum + length, 0)).toBe(LARGE.length);
    await expect.poll(() => gateway.engine.traffic()).toMatchObject({ connections: 0, inFlight: 0 });
  });
});

test('bytes after a reply are not taken for the next one', async () => {
  const ok = (body) => `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
  const gateway = await serve(await startScripted(ok('true') + ok('stray')));
  expect([(await gateway.send()).body, (await gateway.send()).body]).toEqual(['true', 'true']);
});

test('a reply whose first chunk is malformed gives 502', async () => {
  const gateway = await serve(await startScripted('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n'));
  expect((await gateway.send()).status).toBe(502);
});
