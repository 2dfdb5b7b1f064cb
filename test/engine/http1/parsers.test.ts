import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedReply } from '../../../src/engine/http1/chunked.ts';
import { ReplyParser } from '../../../src/engine/http1/reply-parser.ts';
import { parseRequestHead } from '../../../src/engine/http1/request-parser.ts';
import { nodeReply, nodeRequest, rawOf, replies, requests } from './messages.ts';

const LIMIT = 64 * 1024;

/** As in a page of the inbox, where the bytes on either side are other connections'. */
function amongOthers(piece) {
  return [Buffer.concat([Buffer.from('x: '), piece, Buffer.from('\n\r\n\r\nother')]), 3, 3 + piece.length];
}

const leanRequest = (bytes) => parseRequestHead(...amongOthers(bytes), LIMIT);

/** The reply in these pieces, followed by a close, or `undefined` if it is refused or cut short. */
function leanReply(pieces) {
  const parser = new ReplyParser(LIMIT);
  parser.expectReplyTo('GET');
  let raw;
  let body = '';
  try {
    for (const piece of pieces) {
      if (parser.isDone) break;
      const { headers, data } = parser.feed(...amongOthers(piece));
      if (headers) raw = rawOf(headers);
      body += data?.toString('latin1') ?? '';
    }
  } catch (error) {
    if (error instanceof MalformedReply) return undefined;
    throw error;
  }
  if (!parser.isDone && !parser.endsAtClose) return undefined;
  return { status: parser.status, raw, body, trailers: parser.trailers ? rawOf(parser.trailers) : [] };
}

describe('requests', () => {
  test('whatever the lean parser takes, Node reads the same way', async () => {
    let taken = 0;
    await fc.assert(
      fc.asyncProperty(requests, async (bytes) => {
        const head = leanRequest(bytes);
        if (typeof head === 'string') return;
        taken++;
        const { method, target, keepAlive, size, length = 0 } = head;
        const body = size + length <= bytes.length ? bytes.toString('latin1', size, size + length) : undefined;
        expect({ method, target, keepAlive, raw: rawOf(head.headers), body }).toEqual(await nodeRequest(bytes));
      }),
    );
    expect(taken).toBeGreaterThan(10);
  });

  test('a head that it takes is incomplete at every earlier byte', () => {
    fc.assert(
      fc.property(requests, (bytes) => {
        const head = leanRequest(bytes);
        if (typeof head === 'string') return;
        const earlier = Array.from({ length: head.size - 1 }, (_, at) => leanRequest(bytes.subarray(0, at + 1)));
        expect(new Set(earlier)).toEqual(new Set(['incomplete']));
      }),
    );
  });
});

describe('replies', () => {
  test('whatever the lean parser takes, Node reads the same way', async () => {
    let taken = 0;
    await fc.assert(
      fc.asyncProperty(replies, async (bytes) => {
        const reply = leanReply([bytes]);
        if (reply === undefined) return;
        taken++;
        expect(reply).toEqual(await nodeReply(bytes));
      }),
    );
    expect(taken).toBeGreaterThan(10);
  });

  test('the result is the same wherever the bytes are split', () => {
    fc.assert(
      fc.property(replies, (bytes) => {
        const splits = Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]);
        const results = [...splits, Array.from(bytes, (byte) => Buffer.of(byte))].map((pieces) =>
          JSON.stringify(leanReply(pieces)),
        );
        expect(new Set(results)).toEqual(new Set([JSON.stringify(leanReply([bytes]))]));
      }),
    );
  });

  test.each([
    ['HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\nx', true],
    ['HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\nxHTTP/1.1 200 OK\r\n', false],
    ['HTTP/1.1 200 OK\r\nConnection: x, Close\r\nContent-Length: 0\r\n\r\n', false],
    ['HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n', false],
    ['HTTP/1.1 204 No Content\r\nContent-Length: 9\r\n\r\n', false],
  ])('after %j the connection is reusable: %s', (text, isReusable) => {
    const parser = new ReplyParser(LIMIT);
    parser.expectReplyTo('GET');
    parser.feed(Buffer.from(text), 0, text.length);
    expect(parser).toMatchObject({ isDone: true, isReusable });
  });
});
