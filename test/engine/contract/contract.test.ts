// What holds for every client protocol and every backend transport.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Transform } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { definePlugin } from '../../../src/sdk/index.ts';
import { BACKENDS, CLIENTS, read, startChain, writeUntilStalled } from './peers.ts';

const UPLOAD = randomBytes(256 * 1024);
/** Far more than the kernel's buffers and the windows of both hops take. */
const UNBUFFERABLE = 96 * 1024 * 1024;
const PAIRS = Object.keys(CLIENTS).flatMap((client) => Object.keys(BACKENDS).map((backend) => [client, backend]));

const bodyPlugin = definePlugin({
  name: 'body',
  version: 1,
  priority: 1,
  schema: { type: 'object' },
  create: () => ({
    async access({ request }) {
      if (request.path === '/read') await request.readBody();
      if (request.path === '/limit') request.limitBody(1000);
      if (request.path === '/watch')
        request.transformBody(new Transform({ transform: (chunk, _, done) => done(null, chunk) }), true);
    },
  }),
});

/** A handler that gives the test its first request and response. */
function handOver() {
  let handle;
  const arrived = new Promise((resolve) => {
    handle = (request, response) => resolve({ request: request.on('error', () => {}), response });
  });
  return { handle, arrived };
}

describe.each(PAIRS)('%s to %s', (client, backend) => {
  const start = (handle, route) =>
    startChain(client, backend, handle, { plugins: { body: {} }, ...route }, { plugins: [bodyPlugin] });
  const echo = async (request, response) => response.end(await read(request));

  test('requests and replies pass, on one backend connection', async () => {
    const { send, backend: server } = await start((request, response) => {
      const { method, url, httpVersion, headers } = request;
      response.writeHead(url === '/same' ? 304 : 201, {
        'set-cookie': ['a=1', 'b=2'],
        'content-length': 5,
        seen: [method, url, httpVersion, headers.host ?? headers[':authority'], headers.own ?? '-'].join(' '),
      });
      response.end(method === 'HEAD' || url === '/same' ? undefined : 'hello');
    });
    expect(await send({ path: '/a%2Fb?c', headers: { own: 'x' } })).toMatchObject({
      status: 201,
      text: 'hello',
      headers: { 'set-cookie': ['a=1', 'b=2'], seen: `GET /a%2Fb?c ${BACKENDS[backend].version} example.test x` },
    });
    expect((await send()).status).toBe(201);
    expect(server.sockets.size).toBe(1);
    expect(await send({ method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '5' } });
    expect(await send({ path: '/same' })).toMatchObject({ status: 304, text: '' });
  });

  test('bodies pass whole, with a length or without, and through plugins', async () => {
    const { send, open } = await start(echo);
    for (const path of ['/', '/read', '/watch']) {
      for (const body of [Buffer.from('short'), UPLOAD]) {
        const { bytes } = await send({ method: 'POST', path, body, headers: { 'content-length': body.length } });
        expect(bytes.equals(body), path).toBe(true);
      }
      const request = open({ method: 'POST', path });
      request.upload.write(UPLOAD);
      request.end('end');
      expect((await read((await request.head).body)).length, path).toBe(UPLOAD.length + 3);
    }
  });

  test('both bodies stream at once', async () => {
    const { open } = await start((request, response) => request.pipe(response));
    const request = open({ method: 'POST' });
    request.upload.write('ping');
    const { body } = await request.head;
    expect(String(await once(body, 'data'))).toBe('ping');
    request.end('pong');
    expect(String(await read(body))).toBe('pong');
  });

  test('trailers pass both ways, but none that could stand in for a checked header', async () => {
    const { open } = await start(async (request, response) => {
      await read(request);
      response.write(JSON.stringify([request.headers.trailer, request.trailers]));
      response.addTrailers({ outcome: 'stored' });
      response.end();
    });
    const forged = { 'x-consumer-username': 'admin', x_real_ip: '10.0.0.1', 'x-role': 'admin' };
    for (const path of ['/', '/read', '/watch']) {
      const request = open({ method: 'POST', path, headers: { trailer: 'checksum', 'x-role': 'guest' } });
      request.upload.write('data');
      request.end(undefined, { checksum: 'abc', ...forged });
      const { body, trailers } = await request.head;
      expect(JSON.parse(await read(body)), path).toEqual(['checksum', { checksum: 'abc' }]);
      expect(trailers()).toEqual({ outcome: 'stored' });
    }
  });

  test('Early Hints arrive ahead of the reply, with only the fields that are hints', async () => {
    const { handle, arrived } = handOver();
    const { open } = await start(handle);
    const request = open();
    request.end();
    const { response } = await arrived;
    const link = '</a.css>; rel=preload; as=style';
    response.writeEarlyHints({ link, 'x-internal': 'secret' });
    await expect.poll(() => request.interims, { interval: 5 }).toEqual([{ status: 103, headers: { link } }]);
    response.end('page');
    expect(String(await read((await request.head).body))).toBe('page');
  });

  test('a refusal that comes before the upload has ended reaches the client', async () => {
    const { open } = await start((request, response) => {
      if (request.httpVersion === '1.1') response.setHeader('connection', 'close');
      response.writeHead(401).end('sign in first');
    });
    const request = open({ method: 'POST', headers: { 'content-length': UNBUFFERABLE } });
    request.upload.write(Buffer.alloc(900_000));
    const { status, body } = await request.head;
    expect([status, String(await read(body))]).toEqual([401, 'sign in first']);
  });

  test('a backend that does not read holds the client back, and a client the backend', async () => {
    const { handle, arrived } = handOver();
    const { open } = await start(handle);
    const request = open({ method: 'POST' });
    const uploaded = await writeUntilStalled(request.upload, UNBUFFERABLE);
    expect(uploaded).toBeLessThan(UNBUFFERABLE);
    request.end();
    const { request: received, response } = await arrived;
    expect((await read(received)).length).toBe(uploaded);
    const replied = await writeUntilStalled(response, UNBUFFERABLE);
    expect(replied).toBeLessThan(UNBUFFERABLE);
    response.end();
    expect((await read((await request.head).body)).length).toBe(replied);
  });

  test.each(['leaves', 'passes a limit'])('the upload of a client that %s does not look whole', async (how) => {
    const { handle, arrived } = handOver();
    const { open } = await start(handle);
    const request = open({ method: 'POST', path: '/limit' });
    request.upload.write('part');
    const reading = read((await arrived).request);
    if (how === 'leaves') request.cancel();
    else request.end(Buffer.alloc(2000));
    await expect(reading).rejects.toThrow('cut short');
    if (how !== 'leaves') expect((await request.head).status).toBe(413);
  });

  test('a reply that the backend cuts short does not look whole', async () => {
    const { open, backend: server } = await start((_request, response) => response.write('part'));
    const request = open();
    request.end();
    const reading = read((await request.head).body);
    server.close();
    await expect(reading).rejects.toThrow('cut short');
  });

  test('a retry sends the whole body again', async () => {
    const bodies = [];
    const refuseTwice = async (request, response) => {
      response.writeHead(bodies.push(await read(request)) < 3 ? 503 : 200).end();
    };
    const { send } = await start(refuseTwice, { retry: { attempts: 2, codes: [503] } });
    expect((await send({ method: 'POST', body: UPLOAD })).status).toBe(200);
    expect(bodies.map((body) => body.equals(UPLOAD))).toEqual([true, true, true]);
  });
});
