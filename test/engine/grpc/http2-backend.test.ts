// Faults that a real gRPC server cannot be made to have.
import { once } from 'node:events';
import { constants, createServer, type ServerHttp2Stream } from 'node:http2';
import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { listen, startBackend } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { startEngine } from '../../support/engine.ts';
import { grpcClient } from '../../support/grpc.ts';
import { routed } from '../upstream/support.ts';

async function start(onStream, upstream = {}) {
  const server = createServer().on('stream', (stream, headers) =>
    onStream(
      stream.on('error', () => {}),
      headers,
    ),
  );
  const backend = await listen(server);
  return { backend, ...(await startEngine(routed({ ...backend.upstream, scheme: 'h2c', ...upstream }))) };
}

function echo(stream) {
  stream.respond({ ':status': 200 });
  stream.pipe(stream);
}

test('an HTTP/1.1 client reaches an h2c backend, on one session that closes when idle', async () => {
  const seen = [];
  const onStream = (stream, headers) => {
    // Neither is answered before both have come, so the session cannot be idle between them.
    if (seen.push({ ...headers, session: stream.session, stream }) === 2) for (const one of seen) echo(one.stream);
  };
  const { send, backend } = await start(onStream, { keepalive_pool: { idle_timeout: 0.5 } });
  const replies = await Promise.all(['a', 'b'].map((body) => send({ method: 'POST', path: '/p?q=%2F', body })));
  expect(replies.map(({ body }) => body)).toEqual(['a', 'b']);
  expect(seen[0]).toMatchObject({ ':authority': 'example.test', ':path': '/p?q=%2F', 'x-real-ip': '127.0.0.1' });
  expect(seen[1].session).toBe(seen[0].session);
  await expect.poll(() => [...backend.sockets].map(({ destroyed }) => destroyed)).toEqual([true]);
});

test('a refused stream is sent again with its body, though it is a POST and the only node', async () => {
  let streams = 0;
  const { send } = await start((stream) =>
    ++streams === 1 ? stream.once('data', () => stream.close(constants.NGHTTP2_REFUSED_STREAM)) : echo(stream),
  );
  const body = 'x'.repeat(300_000);
  const received = await send({ method: 'POST', body });
  expect([received.status, received.body === body, streams]).toEqual([200, true, 2]);
});

test('after GOAWAY, a POST is sent again only if the backend did not take it', async () => {
  const streams = [];
  const { send } = await start((stream) => {
    if (streams.push(stream) === 2) stream.session.goaway(constants.NGHTTP2_INTERNAL_ERROR, streams[0].id);
    if (streams.length > 2) echo(stream);
  });
  const taken = send({ method: 'POST', body: 'first' });
  await expect.poll(() => streams.length).toBe(1);
  expect(await send({ method: 'POST', body: 'second' })).toMatchObject({ status: 200, body: 'second' });
  expect([(await taken).status, streams.length]).toEqual([502, 3]);
});

test('a backend that refuses every stream, or speaks only HTTP/1.1, gives 502', async () => {
  const { send, engine } = await start((stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM));
  expect((await send()).status).toBe(502);
  engine.apply(routed({ ...(await startBackend()).upstream, scheme: 'h2c' }));
  expect((await send()).status).toBe(502);
});

test.each(['stream', 'connection'])('a reply whose %s breaks is not passed on as whole', async (what) => {
  let held: ServerHttp2Stream;
  const { port, backend } = await start((stream) => {
    held = stream;
    stream.respond({ ':status': 200 });
    stream.write('part');
  });
  const { request, response } = open(port);
  request.end();
  const arriving = await response;
  if (what === 'stream') held.destroy(new Error('broken'));
  else backend.close();
  await expect(arriving.toArray()).rejects.toThrow('aborted');
});

test('an upload that is cut short is cancelled, not ended', async () => {
  let held: ServerHttp2Stream;
  const { port } = await start((stream) => {
    held = stream.resume();
  });
  const { request } = open(port, { method: 'POST' });
  request.write('part');
  await expect.poll(() => held).toBeDefined();
  const ended = new Promise((resolve) => held.on('end', () => resolve(held.rstCode)));
  request.destroy();
  expect(await ended).toBe(constants.NGHTTP2_CANCEL);
});

test("a backend's cancellation, HTTP error or missing status is a status for the client", async () => {
  const acts = [
    (stream) => stream.close(constants.NGHTTP2_CANCEL),
    (stream) => stream.respond({ ':status': 503 }, { endStream: true }),
    (stream) => {
      stream.respond({ ':status': 200, 'content-type': 'application/grpc' });
      stream.end();
    },
  ];
  const { say } = grpcClient((await start((stream) => acts.shift()(stream))).port);
  expect(await say()).toMatchObject({ code: status.CANCELLED, details: 'the backend cancelled the call' });
  expect(await say()).toMatchObject({ code: status.UNAVAILABLE, details: '503 Service Unavailable' });
  expect(await say()).toMatchObject({ code: status.UNAVAILABLE, details: 'the reply was cut short' });
});

test('a gRPC call gets no Content-Length, though its body is at hand', async () => {
  const seen = [];
  const { send } = await start((stream, headers) => {
    seen.push(headers['content-length']);
    stream.respond({ ':status': 200 }, { endStream: true });
  });
  for (const type of ['application/grpc', 'text/plain'])
    await send({ method: 'POST', headers: { 'content-type': type }, body: 'abcde' });
  expect(seen).toEqual([undefined, '5']);
});

test('a client that does not read holds its backend back, and no other request', async () => {
  const chunk = Buffer.alloc(64 * 1024);
  const total = 500;
  let written = 0;
  const { port, send } = await start(async (stream, headers) => {
    stream.respond({ ':status': 200 });
    for (; headers[':path'] === '/large' && written < total; written++)
      if (!stream.write(chunk)) await once(stream, 'drain');
    stream.end();
  });
  const { request, response } = open(port, { path: '/large' });
  request.end();
  const arriving = await response;
  // Other requests pass until the large reply has stopped moving.
  for (let still = 0; still < 10; ) {
    const last = written;
    expect((await send()).status).toBe(200);
    still = written === last ? still + 1 : 0;
  }
  expect(written).toBeLessThan(total);
  let bytes = 0;
  for await (const piece of arriving) bytes += piece.length;
  expect(bytes).toBe(total * chunk.length);
});
