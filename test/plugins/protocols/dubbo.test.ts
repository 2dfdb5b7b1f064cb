// Against a stand-in provider, written to Dubbo's published protocol.
import fc from 'fast-check';
import hessian from 'hessian.js';
import { expect, it } from 'vitest';
import { decodeResult } from '../../../src/plugins/protocols/dubbo/hessian.ts';
import { splitArguments } from '../../../src/plugins/protocols/dubbo/json-lines.ts';
import { DEAD_PORT, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';

const encode = (...values) => values.reduce((encoder, one) => encoder.write(one), new hessian.EncoderV2()).get();

function decodeCall(body) {
  const decoder = new hessian.DecoderV2(body);
  return Array.from({ length: 7 }, () => decoder.read());
}

/** `answer` gets the body of each call, and gives that of the reply. It sends a heartbeat on each connection. */
async function start(plugins, answer) {
  const seen = { connections: 0, heartbeats: 0, calls: [] };
  const provider = await startTcpServer((socket) => {
    seen.connections++;
    socket.write(Buffer.from('dabbe2000000000000000001000000014e', 'hex'));
    let bytes = Buffer.alloc(0);
    const onFrame = async (head, body) => {
      if (head[2] & 0x20) return void seen.heartbeats++;
      seen.calls.push({ flags: head[2], body });
      const result = Buffer.from(await answer(body));
      head.set([head[2] & 0x1f, 20], 2);
      head.writeUInt32BE(result.length, 12);
      socket.write(Buffer.concat([head, result]));
    };
    socket.on('data', (chunk) => {
      for (bytes = Buffer.concat([bytes, chunk]); bytes.length >= 16 && bytes.length >= 16 + bytes.readUInt32BE(12); ) {
        const end = 16 + bytes.readUInt32BE(12);
        onFrame(Buffer.from(bytes.subarray(0, 16)), bytes.subarray(16, end));
        bytes = bytes.subarray(end);
      }
    });
  });
  const upstream = upstreamOf(DEAD_PORT, provider.port);
  return { ...(await startGateway({ routes: [{ id: 'r', uri: '/*', upstream, plugins }] })), seen };
}

const PROXY = { 'dubbo-proxy': { service_name: 'a.Shop', service_version: '1.0.0' } };
const http = (more = {}) => ({
  'http-dubbo': { service_name: 'a.Shop', method: 'm', params_type_desc: 'J[Ljava/lang/String;', ...more },
});

it('dubbo-proxy turns a request into a map and back, past a dead node', async () => {
  const result = { status: '201', body: Buffer.from('made'), 'X-Id': 'é' };
  const { send, seen } = await start(PROXY, () => encode(4, result, { dubbo: '2.0.2' }));
  const reply = await send({ method: 'POST', path: '/order', headers: { User: 'ann', body: 'forged' }, body: 'tea' });
  expect(reply).toMatchObject({ status: 201, body: 'made', headers: { 'x-id': Buffer.from('é').toString('latin1') } });
  expect(seen.calls[0].flags).toBe(0xc2);
  expect(decodeCall(seen.calls[0].body)).toMatchObject([
    ...['2.0.2', 'a.Shop', '1.0.0', 'order', 'Ljava/util/Map;'],
    { User: 'ann', body: Buffer.from('tea'), Host: expect.any(String) },
    { path: 'a.Shop' },
  ]);
  await expect.poll(() => seen.heartbeats).toBe(1);
});

it('dubbo-proxy shares a connection between calls that end out of order', async () => {
  const waiting = [];
  const { send, seen } = await start(PROXY, (body) => {
    const reply = new Promise((resolve) => waiting.push(() => resolve(encode(1, { body: decodeCall(body)[3] }))));
    if (waiting.length === 3) for (const end of waiting.reverse()) end();
    return reply;
  });
  const replies = await Promise.all(['/a', '/b', '/c'].map((path) => send(path)));
  expect([replies.map(({ body }) => body), seen.connections]).toEqual([['a', 'b', 'c'], 1]);
});

it.each([
  ['an exception', [3, { $class: 'java.lang.Exception', $: {} }]],
  ['null', [2]],
  ['a nested value', [1, { a: [1] }]],
  ['a bad status', [1, { status: 'ok' }]],
  ['a bad header name', [1, { 'a b': 'c' }]],
])('dubbo-proxy answers 502 to %s, and does not call again', async (_, values) => {
  const { send, seen } = await start(PROXY, () => encode(...values));
  expect([(await send('/m')).status, seen.calls.length]).toEqual([502, 1]);
});

it('http-dubbo sends each argument on a line, with its digits', async () => {
  const { send, seen } = await start(http({ serialization_header_key: 'X-Lines' }), () => '4\n{"a":1}\n{}\n');
  const post = (body, headers) => send({ method: 'POST', body, headers });
  expect(await post('[9007199254740993,\n["a,]"]]')).toMatchObject({ status: 200, body: '{"a":1}' });
  expect((await post('9007199254740993\n["a,]"]', { 'X-Lines': 'true' })).status).toBe(200);
  const lines = '"2.0.2"\n"a.Shop"\n"0.0.0"\n"m"\n"J[Ljava/lang/String;"\n9007199254740993\n["a,]"]\n{}\n';
  expect(seen.calls).toEqual(Array(2).fill({ flags: 0xc6, body: Buffer.from(lines) }));
  for (const body of ['[1,[],{"path":"a.Admin"}]', 'text']) expect((await post(body)).status).toBe(400);
  expect((await post('1\n[]\r{"path":"a.Admin"}', { 'X-Lines': 'true' })).status).toBe(400);
});

it.each([
  [200, () => '5\n{}\n', {}],
  [500, () => '3\n{"message":"no"}\n{}\n', {}],
  [504, () => new Promise(() => {}), { read_timeout: 20 }],
  [413, () => '', { max_req_body_size: 2 }],
])('http-dubbo answers %d', async (status, answer, more) => {
  const { send } = await start(http(more), answer);
  expect((await send({ method: 'POST', body: '[1,[]]' })).status).toBe(status);
});

it('splits any JSON list into its items', () => {
  fc.assert(
    fc.property(fc.array(fc.jsonValue()), fc.nat(2), (items, indent) => {
      const lines = splitArguments(JSON.stringify(items, null, indent));
      expect(lines.join('')).not.toContain('\n');
      expect(lines.map((line) => JSON.parse(line))).toEqual(JSON.parse(JSON.stringify(items)));
    }),
  );
});

it('never takes a result that is cut short', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^[a-z]+$/), fc.string()), fc.nat(), (result, cut) => {
      const bytes = encode(1, new Map(Object.entries(result)));
      expect(decodeResult(bytes)).toEqual(new Map(Object.entries(result)));
      expect(() => decodeResult(Buffer.from(bytes.subarray(0, cut % bytes.length)))).toThrow();
    }),
  );
});
