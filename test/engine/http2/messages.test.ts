import { once } from 'node:events';
import { createServer, sensitiveHeaders } from 'node:http2';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { ClientConnection } from '../../../src/engine/http2/client-connection.ts';
import { listen, startBackend, startServer } from '../../support/backend.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { openHttp2 } from '../tls/support.ts';
import { block, frame, requestFields, TYPES } from './frames.ts';
import { openRaw } from './support.ts';

const routeTo = ({ upstream }, more = {}) => [
  entity('routes', 'r', { uri: '/*', enable_websocket: true, upstream: { ...upstream, ...more } }),
];

async function start(backend, more = {}) {
  const gateway = await startEngine(routeTo(backend, more));
  return { ...gateway, ...openHttp2(`http://127.0.0.1:${gateway.port}`) };
}

async function startH2c(onStream, options = {}) {
  const server = createServer(options).on('stream', (stream, ...rest) =>
    onStream(
      stream.on('error', () => {}),
      ...rest,
    ),
  );
  return start(await listen(server), { scheme: 'h2c' });
}

const POST = requestFields('/', 'POST');
const replaced = (name, value) => POST.map((field) => (field[0] === name ? [name, value] : field));
const whole = (fields) => [frame(TYPES.headers, 5, 1, block(fields))];
const withBody = (length, ...rest) => [
  frame(TYPES.headers, 4, 1, block([...POST, ['content-length', length]])),
  ...rest,
];

test.each([
  ...['a\r\nb: c', 'a\nb', 'a\0', ' a', 'a\t'].map((value) => [
    `the value ${JSON.stringify(value)}`,
    whole([...POST, ['x', value]]),
  ]),
  ...['X', 'a b', 'a:b', 'a\r\nb', '', ':other', 'connection', 'transfer-encoding', 'upgrade', 'te'].map((name) => [
    `the name ${JSON.stringify(name)}`,
    whole([...POST, [name, 'chunked']]),
  ]),
  ...['/ HTTP/1.1', '/\r\n', '/\t', 'http://b/', '', '*'].map((path) => [
    `the path ${JSON.stringify(path)}`,
    whole(replaced(':path', path)),
  ]),
  ...['a b', 'u@a', 'a/b', ''].map((host) => [
    `the authority ${JSON.stringify(host)}`,
    whole(replaced(':authority', host)),
  ]),
  ['a method with a space', whole(replaced(':method', 'GET /x'))],
  ['a method in lower case', whole(replaced(':method', 'delete'))],
  ['a scheme with a path', whole(replaced(':scheme', 'http://b/'))],
  ['two paths', whole([...POST, [':path', '/']])],
  ['a protocol without CONNECT', whole([...POST, [':protocol', 'websocket']])],
  ['a length and no body', whole([...POST, ['content-length', '1']])],
  ['two lengths', whole([...POST, ['content-length', '0'], ['content-length', '0']])],
  ['a signed length', withBody('+1', frame(TYPES.data, 1, 1, [1]))],
  ['a longer body', withBody('1', frame(TYPES.data, 1, 1, [1, 2]))],
  ['a shorter body', withBody('3', frame(TYPES.data, 1, 1, [1, 2]))],
  ['a line break in a trailer', withBody('0', ...whole([['x', '\r\n\r\nGET /']]))],
])('a request with %s is reset, and only the next reaches the backend', async (_name, frames) => {
  const backend = await startBackend();
  const client = openRaw(
    (await start(backend)).port,
    ...frames,
    frame(TYPES.headers, 5, 3, block(requestFields('/next'))),
  );
  await expect.poll(() => client.ofType('headers')).toMatchObject([{ id: 3 }]);
  expect(client.ofType('reset')).toMatchObject([{ id: 1, code: 1 }]);
  expect(backend.seen.map(({ url }) => url)).toEqual(['/next']);
});

test.each([
  ['the same Host', [...POST, ['host', 'A']], '200'],
  ['another Host', [...POST, ['host', 'b']], '400'],
  [
    'a plain CONNECT',
    [
      [':method', 'CONNECT'],
      [':authority', 'a:1'],
    ],
    '400',
  ],
])('a request with %s', async (_name, fields, status) => {
  const client = openRaw((await start(await startBackend())).port, ...whole(fields));
  await expect.poll(() => client.ofType('headers')[0]?.fields[0]).toEqual([':status', status]);
});

test('repeated fields stay separate, but for cookies', async () => {
  const backend = await startBackend({ headers: { 'www-authenticate': ['Bearer', 'Basic'] } });
  const fields = [...POST, ['cookie', 'a=1'], ['x-a', '1'], ['cookie', 'b=2'], ['x-a', '2']];
  const client = openRaw((await start(backend)).port, ...whole(fields));
  await expect.poll(() => client.ofType('headers').length).toBe(1);
  expect(backend.last().rawHeaders.join('|')).toContain('cookie|a=1; b=2|x-a|1|x-a|2');
  expect(client.ofType('headers')[0].fields.filter(([name]) => name === 'www-authenticate')).toHaveLength(2);
});

test("the space around a backend's value is dropped", async () => {
  const { session } = await startH2c((stream) => {
    stream.respond({ note: ' a ' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-message': 'failed: ' })).end('x');
  });
  const stream = session.request({}).resume();
  const [[headers], [trailers]] = await Promise.all([once(stream, 'response'), once(stream, 'trailers')]);
  expect([headers.note, trailers['grpc-message']]).toEqual(['a', 'failed:']);
});

test('credentials are never indexed, in either direction', async () => {
  const { session } = await startH2c((stream, headers) =>
    stream.respond({ 'set-cookie': 'a=1', seen: headers[sensitiveHeaders].join() }, { endStream: true }),
  );
  const [headers] = await once(
    session.request({ authorization: 'a', apikey: 'b', cookie: 'c', accept: 'd' }),
    'response',
  );
  expect(headers[sensitiveHeaders]).toContain('set-cookie');
  expect(headers.seen.split(',')).toEqual(expect.arrayContaining(['authorization', 'apikey', 'cookie']));
  expect(headers.seen).not.toContain('accept');
});

test('100 Continue, early hints, a large head and trailers pass both ways', async () => {
  const large = 'x'.repeat(40_000);
  const { session } = await startH2c((stream, headers) => {
    stream.additionalHeaders({ ':status': 103, link: '</a>' });
    stream.resume().on('trailers', ({ sum }) => {
      stream.respond({ large: headers.large }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ sum })).end('done');
    });
  });
  const stream = session.request({ ':method': 'POST', expect: '100-continue', large }, { waitForTrailers: true });
  const interim = [];
  stream.on('headers', (headers) => interim.push(headers[':status'])).on('continue', () => stream.end('body'));
  stream.on('wantTrailers', () => stream.sendTrailers({ sum: '7' })).resume();
  const [[headers], [trailers]] = await Promise.all([once(stream, 'response'), once(stream, 'trailers')]);
  expect([interim.sort(), headers.large === large, trailers.sum]).toEqual([[100, 103], true, '7']);
});

test('uploads that stall hold their clients back, and not their siblings', async () => {
  const stalled = [];
  const { session } = await startH2c((stream, headers) => {
    stream.respond();
    if (headers[':path'] === '/stall') stalled.push(stream);
    else stream.pipe(stream);
  });
  const body = Buffer.alloc(2_000_000, 'abcdefg');
  const post = (path) => session.request({ ':method': 'POST', ':path': path }).end(body);
  const held = [post('/stall'), post('/stall')];
  expect(Buffer.concat(await post('/').toArray()).equals(body)).toBe(true);
  expect(held.map(({ writableFinished }) => writableFinished)).toEqual([false, false]);
  for (const stream of stalled) stream.pipe(stream);
  for (const echoed of await Promise.all(held.map((stream) => stream.toArray())))
    expect(Buffer.concat(echoed).equals(body)).toBe(true);
});

test('a WebSocket is opened by an extended CONNECT, and a plain 200 does not open one', async () => {
  const backend = await startServer((_request, response) => response.end());
  new WebSocketServer({ server: backend.server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(data)),
  );
  const { session, engine } = await start(backend);
  await once(session, 'remoteSettings');
  const open = () =>
    session
      .request({ ':method': 'CONNECT', ':protocol': 'websocket', ':path': '/', 'sec-websocket-version': '13' })
      .on('error', () => {});
  const stream = open();
  expect((await once(stream, 'response'))[0][':status']).toBe(200);
  stream.write(Buffer.from([0x82, 0x82, 0, 0, 0, 0, 1, 2]));
  expect([...(await once(stream, 'data'))[0]]).toEqual([0x82, 2, 1, 2]);
  await once(stream.end(), 'close');
  await expect.poll(() => engine.traffic().inFlight).toBe(0);
  engine.apply(routeTo(await startBackend()));
  expect((await once(open(), 'response'))[0][':status']).toBe(502);
});

test('draining takes a request that crosses the first GOAWAY, and then closes', async () => {
  const { port, engine, session } = await start(await startBackend());
  session.destroy();
  const client = openRaw(port);
  await expect.poll(() => client.ofType('settings').length).toBe(2);
  const closed = engine.close(30_000);
  await once(client.socket, 'data');
  client.socket.write(Buffer.concat([...whole(POST), frame(TYPES.ping, 1, 0, client.ofType('ping')[0].payload)]));
  await Promise.all([closed, client.closed]);
  expect(client.ofType('goaway').map(({ lastId }) => lastId)).toEqual([2 ** 31 - 1, 1]);
  expect(client.ofType('headers')[0].fields[0]).toEqual([':status', '200']);
});

test('a connection to a backend is replaced when its stream ids run out', async () => {
  const { start: begin } = ClientConnection.prototype;
  const spy = vi.spyOn(ClientConnection.prototype, 'start').mockImplementation(function () {
    this.lastStreamId = 2 ** 31 - 5;
    begin.call(this);
  });
  onTestFinished(() => spy.mockRestore());
  const ids = [];
  const { statusOf } = await startH2c(
    (stream) => ids.push(2 ** 31 - stream.id) && stream.respond({}, { endStream: true }),
  );
  for (let round = 0; round < 3; round++) expect(await statusOf('a')).toBe(200);
  expect(ids).toEqual([3, 1, 3]);
});
