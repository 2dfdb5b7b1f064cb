// Long streams of events wait for their turn behind other requests.
import { once } from 'node:events';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Backlog, LONG_WAIT, SERVED_IN_A_TURN } from '../../../src/engine/io/backlog.ts';
import { listen, startTcpServer } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { connectRaw } from '../../support/client.ts';
import { entity, startEngine } from '../../support/engine.ts';

const { cert, key } = await makeCertificate('server');
const get = (path) => `GET ${path} HTTP/1.1\r\nHost: a.test\r\n\r\n`;
const SHORT = 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nshort';
const OPENING = '.'.repeat(10);
const PAST_READ_TIMEOUT = 61_000;

const chunked = {
  field: 'Transfer-Encoding: chunked',
  frame: (text) => `${text.length.toString(16)}\r\n${text}\r\n`,
  finish: (socket) => socket.write('0\r\n\r\n'),
};
const STREAM_KINDS = {
  chunked,
  'chunked in TLS': { ...chunked, scheme: 'https' },
  'ended by a close': { field: 'Connection: close', frame: (text) => text, finish: (socket) => socket.end() },
};

/** Streams that have each passed on enough events to be served in turns. */
async function openStreams(count, { field, frame, scheme = 'http' }) {
  const streams = [];
  const answer = (socket) =>
    socket
      .setNoDelay()
      .on('error', () => {})
      .on('data', (request) => {
        const stream = streams[Number(/^GET \/(\d+)/.exec(request)?.[1])];
        if (stream) stream.socket = socket;
        socket.write(stream ? `HTTP/1.1 200 OK\r\n${field}\r\n\r\n` : SHORT);
      });
  const backend = await (scheme === 'http' ? startTcpServer(answer) : listen(createServer({ cert, key }, answer)));
  const gateway = await startEngine([entity('routes', 'r', { uri: '/*', upstream: { ...backend.upstream, scheme } })]);
  for (let at = 0; at < count; at++) streams.push({ client: connectRaw(gateway.port) });
  // In HTTP/1.0, the body comes without framing.
  for (const [at, { client }] of streams.entries()) client.write(`GET /${at} HTTP/1.0\r\n\r\n`);
  const bodies = () => streams.map(({ client }) => client.text().split('\r\n\r\n')[1]);
  const emit = (text) => {
    for (const { socket } of streams) socket.write(frame(text));
  };
  const untilAllHave = (body) => expect.poll(bodies, { interval: 2 }).toEqual(streams.map(() => body));
  for (let body = ''; body !== OPENING; body += '.') {
    await untilAllHave(body);
    emit('.');
  }
  await untilAllHave(OPENING);
  return { backend, gateway, streams, emit, untilAllHave };
}

/** Every wait seems long, as it is on a full core. */
function fillCore() {
  const { add } = Backlog.prototype;
  const spy = vi.spyOn(Backlog.prototype, 'add').mockImplementation(function (waiter, now) {
    add.call(this, waiter, now - LONG_WAIT);
  });
  onTestFinished(() => spy.mockRestore());
}

/** While the clock stands still, a turn serves as few as it can, however slow the machine. */
function stopClock() {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
}

test.each([
  ['read', 0],
  ['unread', 1],
])('a stream that waits %s outlives its read timeout, and a silent one does not', async (_, turns) => {
  const { streams } = await openStreams(2, chunked);
  const [waiting, silent] = streams;
  await new Promise(setImmediate);
  fillCore();
  const { serveSome } = Backlog.prototype;
  let turnsLeft = turns;
  const stall = vi.spyOn(Backlog.prototype, 'serveSome').mockImplementation(function (onError) {
    if (turnsLeft-- > 0) serveSome.call(this, onError);
  });
  const now = performance.now.bind(performance);
  let skipped = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => {
    for (const spy of [stall, clock]) spy.mockRestore();
  });

  waiting.socket.write(chunked.frame('a'));
  await expect.poll(() => turnsLeft).toBeLessThan(0);
  waiting.socket.write(chunked.frame('b'));
  skipped += PAST_READ_TIMEOUT;
  await silent.client.closed;
  stall.mockRestore();
  await expect.poll(waiting.client.text).toMatch(/ab$/);

  skipped += PAST_READ_TIMEOUT;
  await waiting.client.closed;
});

describe.each([
  ['with room on the core', () => {}],
  ['on a full core', fillCore],
])('%s', (_, prepare) => {
  test.each(Object.keys(STREAM_KINDS))('streams lose nothing at their end (%s)', async (name) => {
    const { streams, emit, untilAllHave } = await openStreams(4 * SERVED_IN_A_TURN, STREAM_KINDS[name]);
    prepare();
    stopClock();
    const events = [...'abcdefghijkl', 'm'.repeat(5000), ...'nopqrstuvwxyz'];
    for (const event of events) {
      emit(event);
      await new Promise(setImmediate);
    }
    for (const { socket } of streams) STREAM_KINDS[name].finish(socket);
    await untilAllHave(OPENING + events.join(''));
    await expect.poll(() => streams.every(({ client }) => client.socket.readableEnded)).toBe(true);
  });

  test("a short reply does not wait behind streams' events", async () => {
    const { gateway, streams, emit, untilAllHave } = await openStreams(16 * SERVED_IN_A_TURN, chunked);
    const client = connectRaw(gateway.port);
    client.write(get('/first'));
    await expect.poll(client.text).toMatch(/short$/);
    prepare();
    stopClock();
    emit('.');
    await untilAllHave(`${OPENING}.`);
    let served = 0;
    for (const stream of streams) stream.client.socket.once('data', () => served++);
    emit('a');
    client.write(get('/second'));
    await once(client.socket, 'data');
    expect(served).toBeLessThan(streams.length);
    await untilAllHave(`${OPENING}.a`);
  });

  test("a stream's connection serves the next request", async () => {
    const { backend, gateway, streams, emit } = await openStreams(1, chunked);
    prepare();
    emit('a');
    await once(streams[0].client.socket, 'data');
    chunked.finish(streams[0].socket);
    await streams[0].client.closed;
    expect([(await gateway.send({ path: '/next' })).body, backend.sockets.size]).toEqual(['short', 1]);
  });

  test('a client that leaves ends its stream', async () => {
    const { streams, emit } = await openStreams(4 * SERVED_IN_A_TURN, chunked);
    prepare();
    stopClock();
    for (const { client } of streams) client.socket.once('data', () => client.socket.destroy());
    emit('a');
    await expect.poll(() => streams.every(({ socket }) => socket.destroyed)).toBe(true);
  });
});
