// Sends the same bytes through nginx and through Portico. Needs Debian's nginx.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ourReply, ourRequest } from '../engine/http1/readers.ts';
import { startTcpServer } from '../support/backend.ts';
import { sendRaw } from '../support/client.ts';
import { entity, startEngine } from '../support/engine.ts';
import { startProgram } from './support/program.ts';

const ask = (line, ...fields) => [line, 'Host: a.test', 'Connection: close', ...fields, '', ''].join('\r\n');
const chunked = (body) => ask('POST / HTTP/1.1', 'Transfer-Encoding: chunked') + body;
const ok = (...fields) => ['HTTP/1.1 200 OK', ...fields, '', ''].join('\r\n');
const OK = `${ok('Content-Length: 2')}ok`;
const GET = ask('GET / HTTP/1.1');

const FORWARDED = [
  ...['LIST /v1 HTTP/1.1', '\r\nGET  /  HTTP/1.1 ', 'GET /caf\xc3\xa9?\xff HTTP/1.2', 'GET http://a.test HTTP/1.1'].map(
    (line) => [ask(line), OK],
  ),
  ...['X(y): 1', 'X: a\x01b', 'Expect: other', `X: ${'a'.repeat(7000)}`].map((field) => [
    ask('GET / HTTP/1.1', field),
    OK,
  ]),
  ['GET / HTTP/1.0\n\n', OK],
  [`${ask('PUT / HTTP/1.1', 'Content-Length: 00000000000000000002 ')}ab`, OK],
  [chunked('2\t; a = b\r\nab\r\n0 ;\r\nContent-Length: 1\r\n\r\n'), OK],
  ...[
    'HTTP/1.1 200 OK\nContent-Length: 2\n\nok',
    'HTTP/2.0  200.1\r\n\r\nok',
    'HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2 ;a=b\r\nok\r\n0\r\n\r\n',
    'HTTP/1.1 304 Not Modified\r\nContent-Length: 5\r\n\r\n',
    `${ok('Transfer-Encoding: identity', 'X(y): 1')}ok`,
    `${ok('Content-Length:\t2')}ok`,
  ].map((reply) => [GET, reply]),
];
const REFUSED = [
  ...['get / HTTP/1.1', 'GET /a b HTTP/1.1', 'GET / HTTP/2.0'].map((line) => ask(line)),
  ...['X : 1', 'X: a\0b', 'X: a\rb', 'Content-Length:\t0', 'Content-Length: 0, 0'].map((field) =>
    ask('POST / HTTP/1.1', field),
  ),
  chunked(' 2\r\nab\r\n0\r\n\r\n'),
];

test('the backend and the client get the same from both', async () => {
  let answer;
  let seen;
  const backend = await startTcpServer((socket) => {
    let text = '';
    socket.on('data', (chunk) => {
      text += chunk.toString('latin1');
      seen = ourRequest([text]) ?? { body: 'incomplete' };
      if (seen.method) socket.end(answer, 'latin1');
    });
  });
  const nginx = await startProgram('nginx', ({ port, folder }) => {
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    const location = `location / { proxy_pass ${backend.url}; proxy_http_version 1.1; }`;
    const http = `access_log off; ${paths.join(' ')} server { listen 127.0.0.1:${port}; ${location} }`;
    writeFileSync(join(folder, 'conf'), `daemon off; master_process off; pid pid; events {} http { ${http} }`);
    return ['-p', folder, '-e', 'stderr', '-c', 'conf'];
  });
  onTestFinished(nginx.stop);
  const portico = await startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream })]);
  const through = async ({ port }, request, reply) => {
    [answer, seen] = [reply, undefined];
    const { status, body } = ourReply([await sendRaw(port, request)]);
    return seen ? { status, body, method: seen.method, target: seen.target, upload: seen.body } : { status };
  };
  for (const [request, reply] of [...FORWARDED, ...REFUSED.map((request) => [request])]) {
    const expected = await through(nginx, request, reply);
    expect(expected.status < 400, request).toBe(reply !== undefined);
    expect(await through(portico, request, reply), request + reply).toEqual(expected);
  }
});
