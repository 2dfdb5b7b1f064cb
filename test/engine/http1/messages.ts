// Messages near the edge of what is valid, and what Node's own parser makes of them.
import { createServer, request as httpRequest } from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';

const FRAGMENTS = [
  '\r',
  '\n',
  '\r\n',
  ' ',
  '\t',
  ':',
  ',',
  ';',
  '\0',
  '\x7f',
  '\xff',
  '0',
  '1',
  'a',
  '-',
  '+',
  '"',
  '%',
  '',
];
const FIELDS = [
  ...['Host: a.test', 'X-A:1', 'x-a:  two words \t', 'X-Empty:', 'X-Bytes: caf\xc3\xa9', '404: digits'],
  ...['Connection: keep-alive', 'Connection: Close', 'Connection: x-a, close', 'Keep-Alive: timeout=5', 'Upgrade: h2c'],
  ...['Content-Length: 5', 'content-length: 0', 'Transfer-Encoding: chunked', 'Transfer-Encoding: gzip'],
];
const BODIES = [
  ['', ''],
  ['Content-Length: 5\r\n', 'hello'],
  ['Content-Length: 005\r\n', 'hello, and more'],
  ['Transfer-Encoding: chunked\r\n', '2\r\nhe\r\nA;x=y;z="q"\r\nllo, there\r\n0\r\nX-Sum: 1\r\n\r\n'],
  ['Transfer-Encoding: Chunked\r\n', '0\r\n\r\n'],
];

function mutated(startLines) {
  const edit = fc.tuple(fc.nat(9999), fc.nat(2), fc.constantFrom(...FRAGMENTS));
  return fc
    .tuple(
      fc.constantFrom(...startLines),
      fc.array(fc.constantFrom(...FIELDS), { maxLength: 3 }),
      fc.constantFrom(...BODIES),
      fc.array(edit, { maxLength: 2 }),
    )
    .map(([line, fields, [framing, body], edits]) =>
      edits.reduce(
        (text, [at, cut, fragment]) =>
          text.slice(0, at % text.length) + fragment + text.slice((at % text.length) + cut),
        `${[line, ...fields].join('\r\n')}\r\n${framing}\r\n${body}`,
      ),
    )
    .map((text) => Buffer.from(text, 'latin1'));
}

export const requests = mutated([
  'GET / HTTP/1.1',
  'POST /a/b?c=%20&d HTTP/1.1',
  'PUT /{x}|^ HTTP/1.1',
  'GET / HTTP/1.0',
]);
export const replies = mutated([
  ...['HTTP/1.1 200 OK', 'HTTP/1.1 404', 'HTTP/1.0 200 OK', 'HTTP/1.1 204 No Content', 'HTTP/1.1 304 '],
  'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 OK',
]);

export const rawOf = ({ wire }) => wire.filter((_, at) => at % 3 !== 0);

function wireOf() {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  return socket.on('error', () => {});
}

/** The first request in the bytes, or `undefined` if Node refuses its head. */
export async function nodeRequest(bytes) {
  let first;
  const server = createServer({ requireHostHeader: false }, (request, response) => {
    const { method, url: target, rawHeaders: raw } = request;
    const chunks = [];
    first ??= { method, target, raw, keepAlive: response.shouldKeepAlive, chunks, request };
    request.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  }).on('clientError', () => {});
  const socket = wireOf();
  server.emit('connection', socket);
  socket.push(bytes);
  await tick();
  socket.destroy();
  if (!first) return undefined;
  const { chunks, request, ...head } = first;
  return { ...head, body: request.complete ? Buffer.concat(chunks).toString('latin1') : undefined };
}

/** The reply in the bytes, followed by a close, or `undefined` if Node does not get a whole one. */
export async function nodeReply(bytes) {
  const socket = wireOf();
  const chunks = [];
  let reply;
  httpRequest({ createConnection: () => socket }, (response) => {
    reply = response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  })
    .on('error', () => {})
    .end();
  await tick();
  // Byte by byte, so that Node has delivered the reply before it meets whatever follows.
  for (const byte of bytes) if (!reply?.complete && !socket.destroyed) socket.push(Buffer.of(byte));
  socket.push(null);
  await tick();
  socket.destroy();
  if (!reply?.complete) return undefined;
  return {
    status: reply.statusCode,
    raw: reply.rawHeaders,
    body: Buffer.concat(chunks).toString('latin1'),
    trailers: reply.rawTrailers,
  };
}
