import fc from 'fast-check';
import { expect, it } from 'vitest';
import { dubboFrame } from '../../../src/base/dubbo-frame.ts';
import { DubboConversation } from '../../../src/engine/stream/xrpc/dubbo.ts';
import { MOST_PENDING, ProtocolError } from '../../../src/engine/stream/xrpc/protocol.ts';
import { RedisConversation } from '../../../src/engine/stream/xrpc/redis/conversation.ts';
import { Faults } from '../../../src/engine/stream/xrpc/redis/faults.ts';
import { CommandParser, LONGEST_LINE, ReplyParser } from '../../../src/engine/stream/xrpc/redis/resp.ts';

const RUNS = { seed: 19, numRuns: 60 };
const bytesOf = (text) => Buffer.from(text, 'latin1');
const bulk = (text) => `$${text.length}\r\n${text}\r\n`;
const command = (...words) => `*${words.length}\r\n${words.map(bulk).join('')}`;
const binary = fc.string({ unit: fc.constantFrom('a', '\r', '\n', '$', '*', '1', '\0', '\xff'), maxLength: 8 });

/** In two at every place, and into single bytes. */
function* splits(bytes) {
  for (let at = 0; at <= bytes.length; at++) yield [bytes.subarray(0, at), bytes.subarray(at)];
  yield Array.from(bytes, (byte) => Buffer.of(byte));
}
const parseAll = (parser, chunks) => chunks.flatMap((chunk) => [...parser.parse(chunk)]);

it('reads the same commands wherever the bytes are split', () => {
  const framed = fc.array(binary, { maxLength: 3 }).map((words) => ({ words, wire: command(...words) }));
  const inline = fc
    .array(fc.constantFrom('PING', '$1', 'longer'), { maxLength: 3 })
    .map((words) => ({ words, wire: `${words.join('  ')}\r\n` }));
  fc.assert(
    fc.property(fc.array(fc.oneof(framed, inline), { maxLength: 4 }), (commands) => {
      const expected = commands.flatMap(({ words }) =>
        words.map((word, index) => [index, words.length, word.slice(0, 4), word.length]),
      );
      for (const chunks of splits(bytesOf(commands.map(({ wire }) => wire).join('')))) {
        const found = parseAll(new CommandParser(4), chunks);
        expect(found.map(({ index, count, text, length }) => [index, count, text, length])).toEqual(expected);
      }
    }),
    RUNS,
  );
});

it('finds the end of each RESP 2 and 3 reply wherever the bytes are split', () => {
  const simple = ['+OK', '-ERR no', ':-3', '_', '#t', ',1.5', '(12', '$-1', '*-1', '!1\r\nx', '=5\r\ntxt:a'];
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...simple).map((text) => `${text}\r\n`),
      binary.map(bulk),
      fc
        .tuple(fc.constantFrom('*', '~', '>'), fc.array(tie('value'), { maxLength: 3 }))
        .map(([type, items]) => `${type}${items.length}\r\n${items.join('')}`),
      tie('value').map((one) => `%1\r\n+key\r\n${one}`),
      tie('value').map((one) => `|1\r\n+ttl\r\n:1\r\n${one}`),
    ),
  }));
  fc.assert(
    fc.property(fc.array(value, { maxLength: 3 }), (replies) => {
      const bytes = bytesOf(replies.join(''));
      const whole = parseAll(new ReplyParser(), [bytes]);
      expect(whole.map(({ type }) => type)).toEqual(replies.map((reply) => reply[0]));
      for (const chunks of splits(bytes)) expect(parseAll(new ReplyParser(), chunks)).toEqual(whole);
    }),
    RUNS,
  );
});

it.each([
  ['*1e9\r\n', 'a length is not'],
  ['*1\r\n$-1\r\n', 'not a bulk string'],
  ['*1\r\n:1\r\n', 'not a bulk string'],
  ['*1\r\n$1\r\nab\r\n', 'longer than it says'],
  ['x'.repeat(LONGEST_LINE + 1), 'a line is longer'],
])('refuses bad command %#', (text, cause) => {
  expect(() => parseAll(new CommandParser(4), [bytesOf(text)])).toThrow(cause);
});

function redis(faults = []) {
  const calls = [];
  const conversation = new RedisConversation(new Faults(faults), (call) => calls.push(call));
  return {
    send: (text) => [...conversation.fromClient(bytesOf(text))],
    answer: (text) => conversation.fromBackend(bytesOf(text)),
    seen: () =>
      calls.splice(0).map((call) => `${call.variable('redis_cmd_line')}${call.seconds === undefined ? ' ?' : ''}`),
  };
}

it.each([
  ['GET a', 2000],
  ['get b', 1000],
  ['mset x 1 a 2', 2000],
  ['mset x a', undefined],
  ['blpop x a 0', 2000],
  ['blpop x a', undefined],
  ['ping', 2000],
  [`get ${'k'.repeat(200)}`, 3000],
  [`get ${'k'.repeat(201)}`, 1000],
])('holds back the last byte of command %#', (line, milliseconds) => {
  const { send } = redis([
    { commands: ['get'], delay: 1 },
    { commands: ['GET', 'mset', 'blpop', 'ping'], key: 'a', delay: 2 },
    { commands: ['get'], key: 'k'.repeat(200), delay: 3 },
  ]);
  const wire = command('set', 'a', '1') + command(...line.split(' '));
  expect(send(`${wire}TIME\r\n`)).toEqual(milliseconds ? [{ offset: wire.length - 1, milliseconds }] : []);
});

it('bounds the command line, and hides passwords', () => {
  const { send, answer, seen } = redis();
  send(command('SET', 'k', 'v'.repeat(200)) + command('AUTH', 'me', 'pw') + command('del', ...Array(900).fill('k')));
  answer('+OK\r\n+OK\r\n:0\r\n');
  expect(seen()).toEqual([
    `set k ${'v'.repeat(128)}...(200 bytes)`,
    'auth (redacted)',
    `del${' k'.repeat(510)} ...(390 more arguments)`,
  ]);
});

it('keeps replies paired past the bound, and with CLIENT REPLY', () => {
  const { send, answer, seen } = redis();
  send(`get first\r\n${'ping\r\n'.repeat(MOST_PENDING - 1)}get last\r\n`);
  expect(seen()).toEqual(['get first ?']);
  answer('+OK\r\n'.repeat(MOST_PENDING));
  expect(seen()).toEqual(Array(MOST_PENDING - 1).fill('ping'));
  send('client reply skip\r\nget a\r\nget b\r\nCLIENT REPLY OFF\r\nget c\r\nclient reply on\r\n');
  answer('+OK\r\n'.repeat(3));
  const unanswered = ['client reply skip ?', 'get a ?', 'client REPLY OFF ?', 'get c ?'];
  expect(seen()).toEqual([...unanswered, 'get last', 'get b', 'client reply on']);
});

it.each(['*', '>'])('takes no Pub/Sub message of type %s for a reply', (type) => {
  const { send, answer, seen } = redis();
  const push = (kind, last) => `${type}3\r\n${bulk(kind)}${bulk('a')}${last}`;
  send('subscribe a b\r\nsubscribe c\r\nping\r\n');
  answer(push('subscribe', ':1\r\n') + push('subscribe', ':2\r\n'));
  expect(seen()).toEqual(['subscribe a b']);
  answer(push('subscribe', ':3\r\n') + push('message', bulk('hi')));
  expect(seen()).toEqual(['subscribe c']);
  send('unsubscribe\r\nlrange l 0 -1\r\n');
  answer(command('pong', '') + [2, 1, 0].map((left) => push('unsubscribe', `:${left}\r\n`)).join(''));
  expect(seen()).toEqual(['ping', 'unsubscribe']);
  answer(command('message', 'a', 'b'));
  expect(seen()).toEqual(['lrange l 0 -1']);
});

it("pairs Dubbo's frames by id wherever the bytes are split", () => {
  fc.assert(
    fc.property(fc.array(binary, { maxLength: 3 }), (bodies) => {
      const frames = (flags) => bodies.map((body, id) => dubboFrame(flags, 0, BigInt(id), bytesOf(body)));
      const heartbeat = dubboFrame(0xe2, 0, 9n, bytesOf('N'));
      for (const chunks of splits(Buffer.concat([heartbeat, ...frames(0xc2)]))) {
        const answered = [];
        const conversation = new DubboConversation(({ seconds }) => answered.push(seconds !== undefined));
        for (const chunk of chunks) conversation.fromClient(chunk);
        conversation.fromBackend(Buffer.concat(frames(0x02).slice(1).reverse()));
        conversation.close();
        expect(answered).toEqual(bodies.map((_, index) => index < bodies.length - 1));
      }
    }),
    RUNS,
  );
  expect(() => new DubboConversation(() => {}).fromClient(Buffer.alloc(16))).toThrow(ProtocolError);
});
