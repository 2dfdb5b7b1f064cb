// Messages near the edge of what is valid.
import fc from 'fast-check';

const FRAGMENTS = [...'\r\n \t:,;=\0\x01\x7f\xff012a-+"\\%(', '\r\n', ''];
const FIELDS = [
  ...['Host: a.test', 'X-A:1', 'x-a:  two words \t', 'X-Empty:', 'X-Bytes: caf\xc3\xa9', '404: digits'],
  ...['Connection: keep-alive', 'Connection: Close', 'Connection: x-a, close', 'Keep-Alive: timeout=5', 'Upgrade: h2c'],
  ...['Content-Length: 5', 'Transfer-Encoding: chunked', 'Transfer-Encoding: gzip', 'Expect: 100-continue'],
];
const BODIES = [
  ['', ''],
  ['content-length: 0\r\n', ''],
  ['Content-Length: 5\r\n', 'hello'],
  ['Content-Length: 005\r\n', 'hello'],
  ['Transfer-Encoding: chunked\r\n', '2\r\nhe\r\nA;x=y;z="q"\r\nllo, there\r\n0\r\nX-Sum: 1\r\n\r\n'],
  ['Transfer-Encoding: Chunked\r\n', '01\r\n\n\r\n0\r\n\r\n'],
];

function mutated(startLines) {
  const edit = fc.tuple(fc.noBias(fc.nat(9999)), fc.nat(2), fc.constantFrom(...FRAGMENTS));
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
    );
}

export const requests = mutated([
  ...['GET / HTTP/1.1', 'POST /a/b?c=%20&d HTTP/1.1', 'PUT /{x}|^ HTTP/1.1', 'GET / HTTP/1.0'],
  ...['\r\nPATCH http://a.test/x HTTP/1.1', 'OPTIONS * HTTP/1.1'],
]);
export const replies = mutated([
  ...['HTTP/1.1 200 OK', 'HTTP/1.1 404', 'HTTP/1.0 200 OK', 'HTTP/1.1 204 No Content', 'HTTP/1.1 304 '],
  'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 OK',
]);
