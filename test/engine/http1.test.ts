import { describe, expect, test } from 'vitest';
import { startBackend, startServer, startTcpServer } from '../support/backend.ts';
import { connectRaw, sendRaw } from '../support/client.ts';
import { entity, startEngine } from '../support/engine.ts';

const serve = (backend, settings?) =>
  startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream })], settings);
const head = (line, ...fields) => [line, ...fields, '', ''].join('\r\n');
const keep = (target, ...fields) => head(`${target} HTTP/1.1`, 'Host: a.test', ...fields);
const last = (target, ...fields) => keep(target, ...fields, 'Connection: close');
const statuses = (text) => [...text.matchAll(/HTTP\/1\.1 (\d+)/g)].map((match) => Number(match[1]));

describe('framing', () => {
  test.each([
    ['a length and a coding', `${keep('POST /', 'Content-Length: 5', 'Transfer-Encoding: chunked')}0\r\n\r\n`],
    ['two lengths', `${last('POST /', 'Content-Length: 2', 'Content-Length: 2')}ab`],
    ['a signed length', `${last('POST /', 'Content-Length: +2')}ab`],
    ['another coding', `${last('POST /', 'Transfer-Encoding: gzip, chunked')}0\r\n\r\n`],
    ['chunks in HTTP/1.0', `${head('POST / HTTP/1.0', 'Host: a', 'Transfer-Encoding: chunked')}0\r\n\r\n`],
    ['a bad chunk', `${last('POST /', 'Transfer-Encoding: chunked')}zz\r\n`],
    ['a space before the colon', last('GET /', 'X-A : 1')],
    ['a folded line', last('GET /', 'X-A: 1', ' 2')],
    ['a bare line feed', last('GET /', 'X-A: 1\nX-B: 2')],
    ['two hosts', last('GET /', 'Host: b.test')],
    ['no host', head('GET / HTTP/1.1', 'Connection: close')],
  ])('%s gets 400', async (_, bytes) => {
    const backend = await startBackend();
    expect(statuses(await sendRaw((await serve(backend)).port, bytes))).toEqual([400]);
    expect(backend.seen).toEqual([]);
  });

  test('pipelined requests are served in turn, up to a malformed one', async () => {
    const backend = await startBackend(({ url }) => ({ body: url }));
    const text = await sendRaw(
      (await serve(backend)).port,
      `${keep('GET /1')}${keep('PUT /2', 'Content-Length: 2')}ab${keep('GET /3', 'bad')}`,
    );
    expect(statuses(text)).toEqual([200, 200, 400]);
    expect(backend.seen.map(({ url, body }) => url + body)).toEqual(['/1', '/2ab']);
  });

  test('a body that nothing read does not become the next request', async () => {
    const { port } = await startEngine();
    const smuggled = keep('GET /smuggled');
    const client = connectRaw(port);
    client.write(keep('POST /', `Content-Length: ${smuggled.length}`));
    await expect.poll(() => statuses(client.text())).toEqual([404]);
    client.write(smuggled + last('GET /'));
    expect(statuses(await client.closed)).toEqual([404, 404]);
  });

  test('an offer of h2c is an ordinary request, body included', async () => {
    const backend = await startBackend();
    const offer = keep(
      'POST /',
      'Connection: Upgrade, HTTP2-Settings',
      'Upgrade: h2c',
      'HTTP2-Settings: AA',
      'Content-Length: 2',
    );
    const client = connectRaw((await serve(backend)).port);
    client.write(`${offer}ab`);
    await expect.poll(() => statuses(client.text())).toEqual([200]);
    expect(backend.last().body).toBe('ab');
    expect(backend.last().headers).not.toHaveProperty('upgrade');
  });

  test('100 Continue is sent only when the body is wanted', async () => {
    const upload = last('PUT /', 'Expect: 100-continue', 'Content-Length: 2');
    expect(statuses(await sendRaw((await startEngine()).port, upload))).toEqual([404]);
    const client = connectRaw((await serve(await startBackend())).port);
    client.write(upload);
    await expect.poll(() => statuses(client.text())).toEqual([100]);
    client.write('ab');
    expect(statuses(await client.closed)).toEqual([100, 200]);
  });

  test('a reply that the backend cuts short is not passed off as whole', async () => {
    const gateway = await serve(await startServer((_, response) => response.write('part', () => response.destroy())));
    await expect(gateway.send()).rejects.toThrow();
  });

  test.each([
    ['two framings', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
    ['no status line', 'hello there, this is not HTTP\r\n\r\n'],
    ['an upgrade that nobody asked for', 'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'],
  ])('a reply with %s gives 502', async (_, bytes) => {
    const gateway = await serve(await startTcpServer((socket) => socket.once('data', () => socket.write(bytes))));
    expect((await gateway.send()).status).toBe(502);
  });

  test('interim replies are skipped, and a reply may end with its connection', async () => {
    const bytes = 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.0 200 OK\r\n\r\nuntil the end';
    const gateway = await serve(await startTcpServer((socket) => socket.once('data', () => socket.end(bytes))));
    expect(await gateway.send()).toMatchObject({ status: 200, body: 'until the end', headers: { server: 'Portico' } });
  });
});

describe('headers', () => {
  test('bytes that are not ASCII survive in both directions', async () => {
    const bytes = 'caf\xc3\xa9 \xff';
    let received = '';
    const backend = await startTcpServer((socket) =>
      socket.on('data', (chunk) => {
        received += chunk.toString('latin1');
        socket.write(`HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Disposition: ${bytes}\r\n\r\nok`, 'latin1');
      }),
    );
    expect(await sendRaw((await serve(backend)).port, last('GET /', `X-Name: ${bytes}`))).toContain(
      `Content-Disposition: ${bytes}\r\n`,
    );
    expect(received).toContain(`X-Name: ${bytes}\r\n`);
  });

  test('a client cannot forge or strip what Portico says about it', async () => {
    const backend = await startBackend();
    const names = [
      'X-Forwarded-For',
      'X_Forwarded_For',
      'X-Real-IP',
      'X-Forwarded-Proto',
      'Forwarded',
      'X-Consumer-Username',
      'x_consumer_id',
    ];
    const headers = {
      ...Object.fromEntries(names.map((name) => [name, 'forged'])),
      connection: 'x-real-ip, x-forwarded-host',
    };
    await (await serve(backend)).send({ headers, host: 'a.test:8443', from: '127.0.0.9' });
    expect(backend.last().rawHeaders).not.toContain('forged');
    expect(backend.last().headers).toMatchObject({
      'x-real-ip': '127.0.0.9',
      'x-forwarded-for': '127.0.0.9',
      'x-forwarded-host': 'a.test:8443',
      'x-forwarded-port': '8443',
    });
  });

  test("a trusted proxy's are kept", async () => {
    const backend = await startBackend();
    const gateway = await serve(backend, { trustedProxies: ['127.0.0.0/8'] });
    await gateway.send({ headers: { 'x-forwarded-for': ['192.0.2.1', '192.0.2.2'], 'x-forwarded-proto': 'https' } });
    expect(backend.last().headers).toMatchObject({
      'x-forwarded-for': '192.0.2.1, 192.0.2.2, 127.0.0.1',
      'x-forwarded-proto': 'https',
    });
  });

  test('a target in absolute form names the host', async () => {
    const backend = await startBackend();
    await sendRaw((await serve(backend)).port, last('GET http://b.test/x?y'));
    expect(backend.last()).toMatchObject({ url: '/x?y', headers: { host: 'b.test' } });
  });
});

describe('limits', () => {
  test('32 KB of headers pass and 100 KB get 431', async () => {
    const { port } = await serve(await startBackend());
    expect(statuses(await sendRaw(port, last('GET /', `X-A: ${'a'.repeat(32 * 1024)}`)))).toEqual([200]);
    expect(statuses(await sendRaw(port, last('GET /', `X-A: ${'a'.repeat(100_000)}`)))).toEqual([431]);
  });

  test('a head that never ends gets 408, and a silent client is closed', async () => {
    const { port } = await startEngine([], { limits: { headerTime: 500 } });
    const [slow, silent] = await Promise.all([sendRaw(port, 'GET / HTTP/1.1\r\nHost: a'), sendRaw(port, '')]);
    expect([statuses(slow), silent]).toEqual([[408], '']);
  });

  test('a connection over the limit is closed, and a request over the limit gets 503', async () => {
    let waiting = 0;
    const gateway = await serve(await startServer(() => waiting++), { limits: { connections: 2, requests: 1 } });
    connectRaw(gateway.port).write(keep('GET /'));
    await expect.poll(() => waiting).toBe(1);
    const second = connectRaw(gateway.port);
    second.write(keep('GET /'));
    await expect.poll(() => statuses(second.text())).toEqual([503]);
    expect(await sendRaw(gateway.port, keep('GET /'))).toBe('');
  });
});

test('closing finishes what is in flight, and closes idle connections', async () => {
  const held = [];
  const gateway = await serve(
    await startServer((request, response) => (request.url === '/held' ? held.push(response) : response.end())),
  );
  const [idle, busy] = [connectRaw(gateway.port), connectRaw(gateway.port)];
  idle.write(keep('GET /'));
  busy.write(keep('GET /held'));
  await expect.poll(() => [held.length, statuses(idle.text())]).toEqual([1, [200]]);
  const closing = gateway.engine.close(600_000);
  await idle.closed;
  held[0].end('done');
  expect(await busy.closed).toMatch(/connection: close[\s\S]*done$/i);
  await closing;
});
