// What Portico's codec and Node's parser make of the same bytes. Each gives `undefined` for a message that it refuses
// or that is cut short.
import { createServer, request as httpRequest } from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { MalformedMessage } from '../../../src/engine/http1/malformed.ts';
import { MessageReader } from '../../../src/engine/http1/message-reader.ts';
import { parseReplyHead } from '../../../src/engine/http1/reply-parser.ts';
import { parseRequestHead } from '../../../src/engine/http1/request-parser.ts';

export const LIMIT = 64 * 1024;

const rawOf = (headers) => headers?.wire.filter((_, at) => at % 3 !== 0) ?? [];

/** The first final message in these pieces of latin1 text, which a close follows, and how many bytes it leaves. */
export function readMessage(parse, pieces) {
  const reader = new MessageReader(LIMIT);
  let head;
  let body = '';
  let later = pieces.join('').length;
  try {
    for (const piece of pieces) {
      // As in a page of the inbox, where the bytes on either side are other connections'.
      reader.push(Buffer.from(`x:\n${piece}\n\r\n\r\nother`, 'latin1'), 3, 3 + piece.length);
      later -= piece.length;
      // As on a backend's connection, no HTTP follows a 101.
      while (head === undefined || (head.status < 200 && head.status !== 101)) {
        head = reader.readHead(parse, 'GET');
        if (head === undefined) break;
      }
      if (head === undefined) continue;
      body += reader.readBody()?.toString('latin1') ?? '';
      if (reader.state === 'head') break;
    }
  } catch (error) {
    if (error instanceof MalformedMessage) return undefined;
    throw error;
  }
  if (head === undefined || (reader.state !== 'head' && reader.state !== 'body until close')) return undefined;
  return { head, raw: rawOf(head.headers), body, trailers: rawOf(reader.trailers), left: reader.unreadBytes + later };
}

export function ourRequest(pieces) {
  const { head, ...message } = readMessage(parseRequestHead, pieces) ?? {};
  return head && { method: head.method, target: head.target, version: head.httpVersion, ...message };
}

export function ourReply(pieces) {
  const { head, ...message } = readMessage(parseReplyHead, pieces) ?? {};
  return head && { status: head.status, ...message };
}

/** Gives Node a byte at a time, to learn at which one the message ends. */
async function readWithNode(text, attach) {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() }).on('error', () => {});
  const bytes = Buffer.from(text, 'latin1');
  let message;
  attach(socket, (first) => {
    message ??= first.on('error', () => {});
  });
  await tick();
  let used = 0;
  while (used < bytes.length && !message?.complete && !socket.destroyed) socket.push(bytes.subarray(used, ++used));
  const body = message?.read()?.toString('latin1') ?? '';
  socket.push(null);
  await tick();
  socket.destroy();
  if (!message?.complete) return {};
  return { message, raw: message.rawHeaders, body, trailers: message.rawTrailers, left: bytes.length - used };
}

export async function nodeRequest(text) {
  const { message, ...rest } = await readWithNode(text, (socket, found) =>
    createServer({ requireHostHeader: false }, found)
      .on('checkExpectation', found)
      .on('clientError', () => socket.destroy())
      .emit('connection', socket),
  );
  return message && { method: message.method, target: message.url, version: message.httpVersion, ...rest };
}

export async function nodeReply(text) {
  const { message, ...rest } = await readWithNode(text, (socket, found) =>
    httpRequest({ createConnection: () => socket }, found)
      .on('error', () => {})
      .end(),
  );
  return message && { status: message.statusCode, ...rest };
}
