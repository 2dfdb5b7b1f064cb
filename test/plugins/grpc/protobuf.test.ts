// protobufjs's own generated codecs are the reference.
import fc from 'fast-check';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeMessage } from '../../../src/plugins/grpc/protobuf/decode.ts';
import { encodeMessage, FieldError } from '../../../src/plugins/grpc/protobuf/encode.ts';
import { definitionsFromDescriptors } from '../../../src/plugins/grpc/protobuf/from-descriptors.ts';
import { definitionsFromText } from '../../../src/plugins/grpc/protobuf/from-text.ts';
import { styleOf } from '../../../src/plugins/grpc/transcode-options.ts';

const TEXT = `syntax = "proto3";
package p.q;
enum Colour { NONE = 0; RED = 1; }
message All {
  message Inner { sint32 n = 1; All back = 2; }
  int32 a = 1; uint32 b = 2; sfixed32 c = 3; int64 d = 4; uint64 e = 5; sint64 f = 6; fixed64 g = 7; double h = 8;
  bool i = 9; string j = 10; Colour k = 11; repeated int32 l = 12; repeated string m = 13; repeated Inner n = 14;
  map<string, Inner> o = 15; Inner p = 16; oneof choice { string q = 17; } map<int64, bool> r = 18;
}`;
const { root } = protobuf.parse(TEXT);
const All = root.resolveAll().lookupType('p.q.All');
const fromText = definitionsFromText(TEXT);
const encode = (value, definitions = fromText) => Buffer.from(encodeMessage(definitions, '.p.q.All', value));
const decode = (bytes, options = [], definitions = fromText) =>
  JSON.parse(JSON.stringify(decodeMessage(definitions, '.p.q.All', Buffer.from(bytes), styleOf(options))));

const long = (min: bigint, max: bigint) => fc.bigInt({ min, max }).map(String);
const [signed, unsigned] = [long(-(2n ** 63n), 2n ** 63n - 1n), long(0n, 2n ** 64n - 1n)];
const inner = fc.record({ n: fc.integer({ min: 1 }) });
const some = { minLength: 1 };
const values = fc.record({
  a: fc.integer(),
  b: fc.nat(),
  c: fc.integer(),
  d: signed,
  e: unsigned,
  f: signed,
  g: unsigned,
  h: fc.integer().map((n) => n / 8),
  i: fc.boolean(),
  j: fc.string({ unit: 'binary' }),
  k: fc.constantFrom('NONE', 'RED'),
  l: fc.array(fc.integer(), some),
  m: fc.array(fc.string(), some),
  n: fc.array(inner, some),
  o: fc.dictionary(fc.stringMatching(/^k\w*$/), inner, { minKeys: 1 }),
  p: inner,
  q: fc.string(),
});

test.each([
  ['text', () => fromText],
  [
    'descriptors',
    () => definitionsFromDescriptors(descriptor.FileDescriptorSet.encode(root.toDescriptor('proto3')).finish()),
  ],
])('with definitions from %s, both directions agree with the reference', (_source, load) => {
  const definitions = load();
  fc.assert(
    fc.property(values, (value) => {
      expect(All.toObject(All.decode(encode(value, definitions)), { longs: String, enums: String })).toEqual(value);
      const decoded = decode(
        All.encode(All.fromObject(value)).finish(),
        ['int64_as_string', 'no_default_values'],
        definitions,
      );
      for (const name of 'defg') decoded[name] = String(decoded[name]).replace('#', '');
      expect(decoded).toEqual(value);
    }),
    { numRuns: 40 },
  );
});

test('the options decide how enums, long integers and absent fields look', () => {
  const bytes = encode({ d: '#-0x123abcdef', e: 7, k: 'RED', r: { '9007199254740993': true } });
  const r = { '9007199254740993': true };
  expect(decode(bytes, ['no_default_values'])).toEqual({ d: -4893429231, e: 7, k: 'RED', r });
  expect(decode(bytes, ['int64_as_string', 'enum_as_value'])).toMatchObject({ d: '#-4893429231', e: 7, k: 1 });
  expect(decode(bytes, ['int64_as_hexstring']).d).toBe('#-0x123ABCDEF');
  const collections = { l: [], m: [], n: [], o: {}, r: {} };
  expect(decode([], ['use_default_metatable'])).toEqual(collections);
  expect(decode([])).toEqual({
    ...collections,
    a: 0,
    b: 0,
    c: 0,
    d: 0,
    e: 0,
    f: 0,
    g: 0,
    h: 0,
    i: false,
    j: '',
    k: 'NONE',
  });
  const old = definitionsFromText(
    'syntax = "proto2"; package p.q; message All { optional int32 a = 1 [default = 4]; }',
  );
  expect([decode([], [], old), decode([], ['use_default_values'], old)]).toEqual([{}, { a: 4 }]);
});

test('a value that does not fit is named', () => {
  expect(() => encode({ n: [{ n: 2 ** 31 }] })).toThrow('n.n is out of range');
  expect(() => encode({ d: 2 ** 60 })).toThrow('d is too large for a JSON number');
  expect(() => encode({ k: 'BLUE' })).toThrow('k must be a name or a number of its enum');
  const deep = JSON.parse(`${'{"p":{"back":'.repeat(40)}{}${'}}'.repeat(40)}`);
  expect(() => encode(deep)).toThrow('messages may nest 64 deep');
});

test('any JSON either encodes to a message or is refused as the client’s fault', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.constantFrom(...'abcdefghijklmnopqr'), fc.jsonValue(), { maxKeys: 2 }), (value) => {
      let bytes: Buffer;
      try {
        bytes = encode(value);
      } catch (error) {
        expect(error).toBeInstanceOf(FieldError);
        return;
      }
      expect(All.verify(All.decode(bytes))).toBeNull();
    }),
  );
});

test('names stay data: no code is generated, and no prototype changes', () => {
  const generated = vi.spyOn(protobuf.util, 'codegen');
  onTestFinished(() => generated.mockRestore());
  const text = `syntax = "proto3"; package p.q; import "google/protobuf/timestamp.proto";
    message All { map<string, string> constructor = 1; google.protobuf.Timestamp toString = 2; }
    service S { rpc M (All) returns (All); }`;
  const definitions = definitionsFromText(text);
  const json = '{"constructor":{"__proto__":"x"},"toString":{"seconds":1,"nanos":2}}';
  expect(JSON.stringify(decode(encode(JSON.parse(json), definitions), [], definitions))).toBe(json);
  expect(generated).not.toHaveBeenCalled();
});
