import { once } from 'node:events';
import { createServer } from 'node:http2';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteQueue } from '../../../src/engine/http2/byte-queue.ts';
import { HpackDecoder } from '../../../src/engine/http2/hpack/decoder.ts';
import { HpackEncoder } from '../../../src/engine/http2/hpack/encoder.ts';
import { ROLE } from '../../../src/engine/http2/hpack/field.ts';
import { decodeHuffman, encodeHuffman, huffmanLength } from '../../../src/engine/http2/hpack/huffman.ts';
import { listen } from '../../support/backend.ts';
import { startEngine } from '../../support/engine.ts';
import { openHttp2 } from '../tls/support.ts';
import { routed } from '../upstream/support.ts';
import { frame, requestFields, TYPES } from './frames.ts';
import { ourReply, ourRequest, startNodeReader } from './readers.ts';

const RUNS = Number(process.env.RUNS ?? 2000);
const runs = (share = 1) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Math.ceil(RUNS * share),
  endOnFailure: true,
});

const latin1 = (min) =>
  fc.array(fc.integer({ min, max: 255 }), { maxLength: 20 }).map((codes) => String.fromCharCode(...codes));
const value = fc.oneof(
  fc.constantFrom('a', 'text/html', 'gzip, deflate', ''),
  fc.string({ maxLength: 150 }).map((text) => text.trim()),
  latin1(0x80),
);
const name = fc.constantFrom('accept', 'vary', 'via', 'x-real-ip', 'link', 'x-a', 'cache-control');
const fields = fc.array(fc.tuple(name, value), { maxLength: 5 });

function encode(encoder, list) {
  const out = Buffer.alloc(8192);
  return out.subarray(
    0,
    list.reduce((at, field) => encoder.writeField(out, at, ...field), encoder.beginBlock(out, 0)),
  );
}

test('Huffman codes are those of RFC 7541, and any bytes come back', () => {
  const out = Buffer.alloc(100);
  expect(out.toString('hex', 0, encodeHuffman('www.example.com', out, 0))).toBe('f1e3c2e5f23a6ba0ab90f4ff');
  const comesBack = (text) => {
    const end = encodeHuffman(text, out, 0);
    expect([decodeHuffman(out, 0, end), huffmanLength(text)]).toEqual([text, end]);
  };
  fc.assert(fc.property(latin1(0), comesBack), runs());
});

test('the two tables stay in step, whatever size the peer asks for', () => {
  const steps = fc.array(fc.tuple(fields, fc.array(fc.nat(6000), { maxLength: 2 })), { maxLength: 40, size: 'max' });
  const stayInStep = (blocks) => {
    const [encoder, decoder] = [new HpackEncoder(), new HpackDecoder(65_536)];
    for (const [list, sizes] of blocks) {
      for (const size of sizes) encoder.limitTable(size);
      const bytes = encode(encoder, list);
      expect(decoder.decode(bytes, 0, bytes.length).map(({ name, value }) => [name, value])).toEqual(list);
    }
  };
  fc.assert(fc.property(steps, stayInStep), runs(0.02));
});

test('a queue gives back its bytes in order, in few pieces', () => {
  const keepsOrder = (steps) => {
    const queue = new ByteQueue();
    const [given, taken] = [[], []];
    for (const [index, size] of steps.entries()) {
      if (size < 0) taken.push(queue.shift(-size));
      else queue.push(given[given.push(Buffer.alloc(size + 1, index)) - 1]);
    }
    expect(Buffer.concat([...taken, queue.takeAll()]).equals(Buffer.concat(given))).toBe(true);
  };
  fc.assert(fc.property(fc.array(fc.integer({ min: -9000, max: 12_000 }), { size: 'medium' }), keepsOrder), runs(0.02));
  const queue = new ByteQueue();
  for (let at = 0; at < 10_000; at++) queue.push(Buffer.from([1]));
  expect([queue.shift().length, queue.shift().length]).toEqual([1, 9999]);
});

test("fields cross long-lived connections between Node's codec and ours, in both directions", async () => {
  const echoed = (headers) =>
    Object.fromEntries(Object.entries(headers).filter(([key]) => /^(accept|vary|link|x-a|cache-control)$/.test(key)));
  const backend = await listen(
    createServer().on('stream', (stream, headers) => stream.respond(echoed(headers), { endStream: true })),
  );
  const { port } = await startEngine(routed({ ...backend.upstream, scheme: 'h2c' }));
  const { session } = openHttp2(`http://127.0.0.1:${port}`, { settings: { headerTableSize: 700 } });
  const crosses = async (list) => {
    const sent = echoed(Object.fromEntries(list));
    expect(echoed((await once(session.request(sent).resume(), 'response'))[0])).toEqual(sent);
  };
  await fc.assert(fc.asyncProperty(fields, crosses), runs(0.05));
});

const message = fc.record({
  fields,
  body: latin1(0),
  trailers: fc.option(fields, { freq: 2 }),
  hasLength: fc.boolean(),
  padding: fc.nat(2),
  cut: fc.option(fc.nat(30), { freq: 2 }),
});
const mutations = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(9), fc.nat(255)), fc.boolean()), { maxLength: 2 });

function framesOf(pseudo, { fields, body, trailers, hasLength, padding, cut }) {
  const encoder = new HpackEncoder();
  const padded = (type, flags, payload) =>
    padding
      ? frame(type, flags | 8, 1, [padding, ...payload, ...Buffer.alloc(padding)])
      : frame(type, flags, 1, payload);
  const head = encode(encoder, [...pseudo, ...fields, ...(hasLength ? [['content-length', String(body.length)]] : [])]);
  return Buffer.concat([
    cut === null ? padded(TYPES.headers, 4, head) : padded(TYPES.headers, 0, head.subarray(0, cut)),
    ...(cut === null ? [] : [frame(TYPES.continuation, 4, 1, head.subarray(cut))]),
    padded(TYPES.data, trailers ? 0 : 1, Buffer.from(body, 'latin1')),
    ...(trailers ? [padded(TYPES.headers, 5, encode(encoder, trailers))] : []),
  ]);
}

/** Every field that our decoder gives while `read` runs. */
function decodedDuring(read) {
  const { decode } = HpackDecoder.prototype;
  const blocks = [];
  HpackDecoder.prototype.decode = function (...given) {
    return blocks[blocks.push(decode.apply(this, given)) - 1];
  };
  try {
    return [read(), blocks];
  } finally {
    HpackDecoder.prototype.decode = decode;
  }
}

const has = (list, names) => list?.some((field) => names.includes(field.name));

/** Where we mean to differ from Node. Each is given our message, Node's, and the header blocks. */
const DIFFERENCES = {
  'Node drops a field that is not valid, or is laxer with a pseudo-header; we refuse the message': (
    ours,
    _node,
    blocks,
  ) => !ours && blocks.flat().some(({ role }) => role === ROLE.forbidden),
  'we join cookies, merge Host with :authority, and leave a missing Host to the proxy': (ours, _node, [head]) =>
    ours && (has(head, ['cookie', 'host']) || !has(head, [':authority', ':status'])),
  'we drop trailers that frame or route a message': (ours, _node, blocks) =>
    ours && blocks.length > 1 && has(blocks.at(-1), ['content-length', 'host', 'te', 'expect']),
  "we trim the space around a backend's value, and Node drops the field": (ours, _node, blocks) =>
    ours?.fields[0][0] === ':status' && blocks.flat().some((field) => field.trimmed().role !== field.role),
  'a 204 or a 304 may declare a length': (ours, node) => ours && !node && ['204', '304'].includes(ours.fields[0][1]),
};

test.each([
  ['request', requestFields('/path?q', 'POST'), ourRequest],
  ['reply', [[':status', '201']], ourReply],
])('a mutated %s is read as Node reads it, however it is split', async (kind, pseudo, ours) => {
  const node = startNodeReader(kind);
  const counts = { taken: 0, refused: 0 };
  const agrees = async (parts, changes) => {
    const bytes = framesOf(pseudo, parts);
    for (const [at, byte, isFlip] of changes)
      bytes[at % bytes.length] = isFlip ? bytes[at % bytes.length] ^ (1 << (byte % 8)) : byte;
    const [read, blocks] = decodedDuring(() => ours(bytes, bytes.length));
    for (const step of [1, 7]) expect(ours(bytes, step)).toEqual(read);
    if (changes.length === 0) expect(read?.body).toBe(parts.body);
    counts[read ? 'taken' : 'refused']++;
    const expected = await node(bytes);
    if (changes.length > 0 && Object.values(DIFFERENCES).some((explains) => explains(read, expected, blocks))) return;
    // Node has passed a whole message on before it meets a bad frame behind it, and we have not.
    if (
      !read &&
      expected &&
      [...bytes.keys()].some((end) => isDeepStrictEqual(ours(bytes.subarray(0, end), end), expected))
    )
      return;
    expect(read, bytes.toString('hex')).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(message, mutations, agrees), runs(0.15));
  expect(Math.min(counts.taken, counts.refused)).toBeGreaterThan(RUNS / 100);
});
