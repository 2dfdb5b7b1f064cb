// The exact reading of messages on which Node's parser is no guide, and the codec's bounds.
import { describe, expect, test, vi } from 'vitest';
import { MessageReader } from '../../../src/engine/http1/message-reader.ts';
import { parseReplyHead } from '../../../src/engine/http1/reply-parser.ts';
import { parseRequestHead } from '../../../src/engine/http1/request-parser.ts';
import { LIMIT, ourReply, ourRequest, readMessage } from './readers.ts';

const post = (fields, body = '') => `POST / HTTP/1.1\r\n${fields}\r\n\r\n${body}`;
const chunked = (body) => post('Transfer-Encoding: chunked', body);
const ok = (fields, body = '') => `HTTP/1.1 200 OK\r\n${fields}\r\n\r\n${body}`;

function statusFor(text) {
  const reader = new MessageReader(LIMIT);
  reader.push(Buffer.from(text, 'latin1'), 0, text.length);
  try {
    reader.readHead(parseRequestHead);
    reader.readBody();
  } catch (error) {
    return error.status;
  }
}

describe('a request', () => {
  test.each([
    ['LIST /v1 HTTP/1.1\r\n\r\n', { method: 'LIST' }],
    ['\r\n\nGET  /caf\xc3\xa9  HTTP/1.2 \r\n\r\n', { target: '/caf\xc3\xa9', version: '1.1' }],
    ['GET / HTTP/1.0\nA: 1\n\n', { version: '1.0', raw: ['A', '1'] }],
    [post('A: x\x01\x7fy\r\nB[0]: 1\r\nC: 2'), { raw: ['A', 'x%01%7Fy', 'C', '2'] }],
    [post('Content-Length: 00000000000000000002', 'ab'), { body: 'ab' }],
    [chunked('2 \t; a = "b\\";c" ;d\r\nab\r\n0 \r\n\r\n'), { body: 'ab' }],
    [chunked('0\r\nHost: b\r\nA: 1\r\nContent-Length: 9\r\n\r\n'), { trailers: ['A', '1'] }],
  ])('%j is read, whole or a byte at a time', (text, expected) => {
    expect([ourRequest([text]), ourRequest([...text])]).toMatchObject(Array(2).fill({ ...expected, left: 0 }));
  });

  test.each([
    ['delete / HTTP/1.1\r\n\r\n', 400],
    ['GET /\r\n', 400],
    ['GET /a b HTTP/1.1\r\n\r\n', 400],
    ['GET / HTTP/2.0\r\n\r\n', 505],
    ['CONNECT a:1 HTTP/1.1\r\n\r\n', 405],
    ['GET / HTTP/1.1\nA: 1\r\n\r\n', 400],
    ['\x16\x03\x01', 400],
    [post('A: x\0y'), 400],
    [post('A: x\ry'), 400],
    [post('Transfer-Encoding\xa0: chunked'), 400],
    [post('Transfer-Encoding: \x0bchunked'), 400],
    [post('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked'), 400],
    [post('Content-Length:\t2', 'ab'), 400],
    [chunked('2\nab\r\n'), 400],
    [chunked('2;a\nab\r\n'), 400],
    [chunked('2;a="\r\nab\r\n'), 400],
    [chunked('2 x\r\nab\r\n'), 400],
    [chunked('2\r\nabc'), 400],
    [chunked('10000000000000\r\n'), 400],
    [chunked('0\r\nA: 1\n\r\n'), 400],
  ])('%j gets %i', (text, status) => expect(statusFor(text)).toBe(status));

  test.each([
    ['a head', (size) => post(`A: ${'a'.repeat(size - 24)}`), LIMIT, 431],
    ['trailers', (size) => chunked(`0\r\nA: ${'a'.repeat(size - 7)}\r\n\r\n`), LIMIT, 431],
    ['a size line', (size) => chunked(`1;${'a'.repeat(size - 4)}\r\n`), 4096, 400],
    ['extensions', (count) => chunked(`1;${'a'.repeat(1149)}\r\nx\r\n`.repeat(count)), 64, 400],
  ])('the bound on %s is exact', (_, make, most, status) => {
    expect([statusFor(make(most)), statusFor(make(most + 1))]).toEqual([undefined, status]);
  });

  test.each([
    ['HTTP/1.1', 'Connection: x, Close', { keepAlive: false }],
    ['HTTP/1.0', 'A: 1', { keepAlive: false }],
    ['HTTP/1.0', 'Connection: Keep-Alive', { keepAlive: true }],
    ['HTTP/1.0', 'Expect: 100-continue', { expectsContinue: false }],
    ['HTTP/1.1', 'Connection: keep-alive\r\nConnection: Upgrade\r\nUpgrade: websocket', { upgrade: 'websocket' }],
    ['HTTP/1.1', 'Upgrade: websocket', { upgrade: undefined }],
    ['HTTP/1.0', 'Connection: upgrade\r\nUpgrade: websocket', { upgrade: undefined }],
    ['HTTP/1.1', 'Connection: upgrade\r\nUpgrade: websocket\r\nUpgrade: H2C', { upgrade: undefined }],
  ])('%s with %j means %j', (version, fields, expected) => {
    expect(readMessage(parseRequestHead, [`GET / ${version}\r\n${fields}\r\n\r\n`]).head).toMatchObject(expected);
  });

  test.each([
    ['one long field', post(`A: ${'a'.repeat(60_000)}`)],
    ['many fields', post(`${'A: 1\r\n'.repeat(10_000)}B: 2`)],
    ['empty lines before it', `${'\r\n\n'.repeat(20_000)}${post('A: 1')}`],
  ])('with %s, trickled, is parsed in linear time', (_, text) => {
    const parse = vi.fn(parseRequestHead);
    expect(readMessage(parse, [...text]).left).toBe(0);
    expect(parse.mock.calls.reduce((sum, [, start, end]) => sum + end - start, 0)).toBeLessThan(3 * text.length);
  });
});

describe('a reply', () => {
  test.each([
    ['HTTP/1.1  200OK\r\nContent-Length:\t2\n\nok', { status: 200, body: 'ok' }],
    [ok('Content-Length: 2\r\nContent-Length: 2', 'ok'), { raw: ['Content-Length', '2'], body: 'ok' }],
    [ok('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', '2\r\nok\r\n0\r\n\r\n'), { body: 'ok' }],
    [ok('Transfer-Encoding: identity', 'ok'), { body: 'ok' }],
    ['HTTP/1.1 304 Not Modified\r\nContent-Length: 120\r\n\r\n', { status: 304, body: '' }],
  ])('%j is read, whole or a byte at a time', (text, expected) => {
    expect([ourReply([text]), ourReply([...text])]).toMatchObject(Array(2).fill({ ...expected, left: 0 }));
  });

  test.each([
    ok('Content-Length: 2\r\nContent-Length: 1', 'ok'),
    ok('Transfer-Encoding: gzip', 'ok'),
    `HTTP/1.1 103 Early Hints\r\nContent-Length: 2\r\n\r\n${ok('Content-Length: 0')}`,
  ])('%j is refused', (text) => expect(ourReply([text])).toBeUndefined());

  test.each([
    [ok('Content-Length: 1', 'x'), true],
    [ok('Connection: x, Close\r\nContent-Length: 0'), false],
    [ok('A: 1'), false],
    [ok('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', '0\r\n\r\n'), false],
    ['HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n', false],
    ['HTTP/1.1 204 No Content\r\nContent-Length: 9\r\n\r\n', false],
  ])('after %j the connection may be used again: %s', (text, keepAlive) => {
    expect(readMessage(parseReplyHead, [text]).head.keepAlive).toBe(keepAlive);
  });
});
