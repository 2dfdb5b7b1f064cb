import fc from 'fast-check';
import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { decodeText } from '../../../src/plugins/grpc/grpc-web.ts';
import { frame } from '../../../src/plugins/kit/grpc-frames.ts';
import { open } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';
import { ECHO_PROTO, startGrpcServer } from '../../support/grpc.ts';

const Note = protobuf.parse(ECHO_PROTO).root.lookupType('demo.Note');
const framed = (note) => frame(Note.encode(note).finish());

/** Notes, and the text of the trailers. */
function read(body: Buffer) {
  if (body.length === 0) return [];
  const payload = body.subarray(5, 5 + body.readUInt32BE(1));
  return [
    body[0] === 0x80 ? payload.toString() : Note.decode(payload).text,
    ...read(body.subarray(5 + payload.length)),
  ];
}

async function start(config = {}, serving = {}, uri = '/web/*') {
  const backend = await startGrpcServer(serving);
  const gateway = await startGateway({
    routes: [{ id: 'r', uri, upstream: backend.upstream, plugins: { 'grpc-web': config } }],
  });
  const post = (method, body, type = 'application/grpc-web+proto') =>
    gateway.send({
      method: 'POST',
      path: uri.startsWith('/web') ? `/web/demo.Echo/${method}` : `/demo.Echo/${method}`,
      headers: { 'content-type': type },
      body,
    });
  return { ...gateway, backend, post };
}

test.each(['/web/*', '/demo.Echo/*'])(
  'a binary call under %s gets its message, then its trailers as a frame',
  async (uri) => {
    const { headers, bytes } = await (await start({}, {}, uri)).post('Say', framed({ text: 'hi' }));
    expect(read(bytes)).toEqual(['a:hi', 'grpc-status:0\r\ngrpc-message:OK\r\nx-receipt:r-1\r\n']);
    expect(headers).toMatchObject({
      'content-type': 'application/grpc-web+proto',
      'access-control-allow-origin': '*',
      'access-control-expose-headers': 'grpc-message,grpc-status',
    });
  },
);

test('a text stream delivers each message before the next is made', async () => {
  const calls = [];
  const { port } = await start(
    {},
    { handlers: { Repeat: (call) => calls.push(call) && call.write({ text: 'first' }) } },
  );
  const headers = { 'content-type': 'application/grpc-web-text' };
  const { request, response } = open(port, { method: 'POST', path: '/web/demo.Echo/Repeat', headers });
  request.end(framed({}).toString('base64'));
  const chunks = [];
  (await response).on('data', (chunk) => chunks.push(chunk));
  const seen = () => read(decodeText(Buffer.concat(chunks)));
  await expect.poll(seen).toEqual(['first']);
  calls[0].emit('error', { code: 10, details: 'late' });
  await expect.poll(seen).toEqual(['first', 'grpc-status:10\r\ngrpc-message:late\r\n']);
});

test("the backend's early errors and the gateway's own are in the headers", async () => {
  const { post, backend } = await start();
  const failed = await post('Say', framed({ code: 5, text: 'nothing' }));
  expect(failed).toMatchObject({ status: 200, body: '', headers: { 'grpc-status': '5', 'grpc-message': 'nothing' } });
  backend.server.forceShutdown();
  await expect.poll(() => post('Say', framed({}))).toMatchObject({ status: 502, headers: { 'grpc-status': '14' } });
});

test('it answers preflights, and refuses what is not gRPC-Web', async () => {
  const { send, post } = await start({ cors_allow_headers: 'x-mine', max_req_body_size: 20 });
  expect(await send({ method: 'OPTIONS', path: '/web/a/b' })).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-methods': 'POST', 'access-control-allow-headers': 'x-mine' },
  });
  const refused = await Promise.all([
    send('/web/a/b'),
    post('Say', framed({}), 'application/json'),
    post('Say', ''),
    post('Say', '!!!!', 'application/grpc-web-text'),
    post('Say', framed({ text: 'x'.repeat(20) })),
  ]);
  expect(refused.map(({ status }) => status)).toEqual([405, 400, 400, 400, 400]);
});

test('base64 in any number of padded pieces decodes to the whole', () => {
  fc.assert(
    fc.property(fc.array(fc.uint8Array()), (pieces) => {
      const text = pieces.map((piece) => Buffer.from(piece).toString('base64')).join('');
      expect(decodeText(Buffer.from(text))).toEqual(Buffer.concat(pieces));
    }),
  );
});
