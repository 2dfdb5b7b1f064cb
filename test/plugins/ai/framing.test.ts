import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { awsEvent, awsEventStream } from '../../../src/plugins/ai/framing/aws-event-stream.ts';
import { LONGEST_EVENT } from '../../../src/plugins/ai/framing/framing.ts';
import { sse } from '../../../src/plugins/ai/framing/sse.ts';

function parse(framing, pieces) {
  const parser = framing.parser();
  const events = [];
  for (const piece of pieces) parser.push(piece, events);
  return [...events, parser.end()].filter(Boolean);
}

/** Whole, a byte at a time, and in two at every byte. */
function expectAtEverySplit(framing, bytes, expected) {
  const splits = [...bytes.keys()].map((at) => [bytes.subarray(0, at), bytes.subarray(at)]);
  for (const pieces of [...splits, [...bytes].map((byte) => Buffer.of(byte))]) {
    const events = parse(framing, pieces);
    const found = events.filter(({ type }) => type !== '').map(({ type, data }) => [type, data]);
    if (JSON.stringify(found) !== JSON.stringify(expected)) expect(found).toEqual(expected);
    if (!Buffer.concat(events.map((event) => event.bytes)).equals(bytes)) expect.fail('the bytes differ');
  }
}

describe('server-sent events', () => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', ':', '{', 'å', '😀', '\u2028', 'data: '), maxLength: 5 });
  const events = fc.array(
    fc.record({
      name: fc.constantFrom(undefined, 'ping', 'response.completed'),
      lines: fc.array(line, { maxLength: 3 }),
      other: fc.constantFrom(undefined, ': comment', 'id: 1', 'database: x'),
    }),
    { maxLength: 4 },
  );

  it('are the same however they are split', () => {
    fc.assert(
      fc.property(events, fc.constantFrom('\n', '\r\n', '\r'), (written, end) => {
        const blocks = written.map(({ name, lines, other }) => [
          other,
          name && `event:${name}`,
          ...lines.map((each) => `data: ${each}`),
        ]);
        const text = blocks.map((block) => [...block.filter(Boolean), '', ''].join(end)).join('');
        const expected = written
          .filter(({ lines }) => lines.length)
          .map(({ name, lines }) => [name ?? 'message', lines.join('\n')]);
        expectAtEverySplit(sse, Buffer.from(text), expected);
      }),
    );
  });

  it('may lack the last blank line, and have a bound', () => {
    expectAtEverySplit(sse, Buffer.from('\uFEFFdata:1\n\ndata: [DONE]'), [
      ['message', '1'],
      ['message', '[DONE]'],
    ]);
    expect(() => parse(sse, [Buffer.alloc(LONGEST_EVENT, 'a'), Buffer.from('a')])).toThrow('longer than');
  });
});

describe("AWS's event stream", () => {
  const events = fc.array(fc.tuple(fc.constantFrom('metadata', 'contentBlockDelta'), fc.string({ unit: 'grapheme' })), {
    minLength: 1,
    maxLength: 2,
  });
  const bytesOf = (written) => Buffer.concat(written.map(([name, text]) => awsEvent(name, { text }).bytes));

  it('is the same however it is split', () => {
    fc.assert(
      fc.property(events, (written) => {
        expectAtEverySplit(
          awsEventStream,
          bytesOf(written),
          written.map(([name, text]) => [name, JSON.stringify({ text })]),
        );
      }),
    );
  });

  it('is refused if a byte is changed or its end is missing', () => {
    fc.assert(
      fc.property(events, fc.nat(), fc.integer({ min: 1, max: 255 }), (written, place, change) => {
        const bytes = bytesOf(written);
        expect(() => parse(awsEventStream, [bytes.subarray(0, -1 - (place % 20))])).toThrow('ends inside an event');
        bytes[place % bytes.length] ^= change;
        expect(() => parse(awsEventStream, [bytes])).toThrow('checksum');
      }),
    );
  });

  it('steps over headers of other types', () => {
    // Made with Python's struct and zlib: a boolean, an integer and a UUID come before `:event-type`.
    expect(
      parse(awsEventStream, [
        Buffer.from(
          '00000046000000349325863501610001620400000007016309000000000000000000000000000000000b3a6576656e742d747970650700086d657461646174617b7d16849cb6',
          'hex',
        ),
      ]),
    ).toMatchObject([{ type: 'metadata', data: '{}' }]);
  });
});
