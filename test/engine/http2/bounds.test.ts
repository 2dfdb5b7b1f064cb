// What one peer may cost. The clock is held, so no allowance comes back however slowly a flood is read.
import { once } from 'node:events';
import { constants } from 'node:http2';
import { describe, expect, test } from 'vitest';
import { ALLOWANCES } from '../../../src/engine/http2/allowances.ts';
import { MOST_STREAMS, QUICK_RESET_TIME } from '../../../src/engine/http2/server-connection.ts';
import { definePlugin, reply } from '../../../src/sdk/index.ts';
import { startTcpServer } from '../../support/backend.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { openHttp2 } from '../tls/support.ts';
import { routed } from '../upstream/support.ts';
import { block, frame, GET, readFrames, requestFields, setting, TYPES, times, word } from './frames.ts';
import { endings, openRaw } from './support.ts';

const REPLIES = {
  '/other': () => reply(204),
  '/large': () => reply(200, 'x'.repeat(200_000)),
  '/head': () => reply(200, '', { 'x-filler': 'x'.repeat(15_000) }),
};

/** Requests for `/` are counted and never answered. */
async function start(limits = {}) {
  const started = { count: 0 };
  const access = ({ request }) => REPLIES[request.path]?.() ?? new Promise(() => started.count++);
  const hold = definePlugin({ name: 'hold', version: 1, priority: 1, schema: {}, create: () => ({ access }) });
  const route = entity('routes', 'r', { uri: '/*', plugins: { hold: {} } });
  return { ...(await startEngine([route], { plugins: [hold], limits })), started };
}

const get = (id, path) => frame(TYPES.headers, 5, id, block(requestFields(path)));
const cancel = (id) => frame(TYPES.reset, 0, id, word(8));
const PING = frame(TYPES.ping, 0, 0, Buffer.alloc(8));
const past = (reason, make) => times(ALLOWANCES[reason].burst + 1, make);
const opening = frame(TYPES.headers, 4, 1, GET);
const openBlock = frame(TYPES.headers, 1, 1);

/** Those that make sense from either side, once stream 1 is open. */
const FLOODS = [
  ['pings', 'PING', past('pings', () => PING)],
  ['settings', 'SETTINGS', past('settings', () => frame(TYPES.settings, 0, 0))],
  ['settings', 'a long SETTINGS', frame(TYPES.settings, 0, 0, Buffer.alloc(6 * 33, 0x55))],
  ['empty_frames', 'unknown frames', past('empty_frames', () => frame(0x77, 0, 0))],
  ['empty_frames', 'empty DATA', times(1100, () => frame(TYPES.data, 0, 1))],
  ['priority_frames', 'PRIORITY', past('priority_frames', (id) => frame(TYPES.priority, 0, id, [0, 0, 0, 0, 1]))],
  ['window_updates', 'WINDOW_UPDATE', past('window_updates', () => frame(TYPES.window, 0, 0, word(1)))],
  ['continuation', 'empty CONTINUATION', Buffer.concat([openBlock, times(65, () => frame(TYPES.continuation, 0, 1))])],
  [
    'continuation',
    'full CONTINUATION',
    Buffer.concat([openBlock, times(17, () => frame(TYPES.continuation, 0, 1, Buffer.alloc(16_384)))]),
  ],
  [
    'header_expansion',
    'an HPACK bomb',
    frame(TYPES.headers, 5, 1, [...block([['x', 'x'.repeat(4000)]], 0x40), ...Buffer.alloc(100, 0xbe)]),
  ],
  ['protocol_error', 'PUSH_PROMISE', frame(TYPES.push, 4, 1, word(2))],
];

describe('a client', () => {
  test.each([
    ...FLOODS.map(([reason, name, bytes]) => [reason, name, Buffer.concat([opening, bytes])]),
    ['provoked_resets', 'malformed heads', past('provoked_resets', (id) => frame(TYPES.headers, 5, id, [0x82]))],
    ['provoked_resets', 'too many streams', times(1200, (id) => frame(TYPES.headers, 5, id, GET))],
    [
      'provoked_resets',
      'DATA after the end',
      past('provoked_resets', (id) => Buffer.concat([get(id, '/'), frame(TYPES.data, 0, id, [1])])),
    ],
  ])('is ended for %s by %s, and its neighbour is not', async (reason, _name, bytes) => {
    holdClock();
    const gateway = await start();
    const neighbour = openHttp2(`http://127.0.0.1:${gateway.port}`);
    await neighbour.statusOf('a', '/other');
    const client = openRaw(gateway.port, bytes);
    await client.closed;
    expect(client.ofType('goaway').map(({ code }) => code)).toEqual([reason === 'protocol_error' ? 1 : 11]);
    expect(endings(gateway)).toEqual([`client ${reason}`]);
    expect(await neighbour.statusOf('a', '/other')).toBe(204);
    expect(gateway.engine.traffic().inFlight).toBe(0);
  });

  test('that resets at once starts few requests, is asked to leave, and is cut off if it goes on', async () => {
    holdClock();
    const gateway = await start();
    const client = openRaw(
      gateway.port,
      opening,
      times(2100, (id) => Buffer.concat([get(id + 2, '/'), cancel(id + 2)])),
    );
    await client.closed;
    expect(client.ofType('goaway').map(({ code }) => code)).toEqual([0, 11]);
    expect(endings(gateway)[0]).toBe('client resets');
    expect(gateway.started.count).toBeLessThan(20);
  });

  test('keeps a healthy stream past the bound on resets', async () => {
    holdClock();
    const { port } = await start();
    const resets = past('resets', (id) => Buffer.concat([get(id + 2, '/'), cancel(id + 2)]));
    const client = openRaw(port, setting(4, 0), get(1, '/large'), resets);
    await expect.poll(() => client.ofType('goaway')).toMatchObject([{ code: 0 }]);
    client.socket.write(Buffer.concat([0, 1].map((id) => frame(TYPES.window, 0, id, word(200_000)))));
    await client.closed;
    expect(Buffer.concat(client.ofType('data').map(({ payload }) => payload)).length).toBe(200_000);
  });

  test('may give up on any number of slow requests', async () => {
    const pass = holdClock();
    const gateway = await start();
    const { session, statusOf } = openHttp2(`http://127.0.0.1:${gateway.port}`);
    for (let round = 0; round < 15; round++) {
      const held = Array.from({ length: 100 }, () => session.request({ ':path': '/' }).on('error', () => {}));
      expect(await statusOf('a', '/other')).toBe(204);
      pass(QUICK_RESET_TIME + 1);
      await Promise.all(held.map((stream) => once(stream.close(constants.NGHTTP2_CANCEL) ?? stream, 'close')));
    }
    expect([session.closed, endings(gateway)]).toEqual([false, []]);
  });

  test('earns pings with useful work', async () => {
    holdClock();
    const gateway = await start();
    const { session, statusOf } = openHttp2(`http://127.0.0.1:${gateway.port}`);
    for (let round = 0; round < ALLOWANCES.pings.burst + 50; round++) {
      await statusOf('a', '/other');
      await new Promise((answered) => session.ping(answered));
    }
    expect([session.closed, endings(gateway)]).toEqual([false, []]);
  });

  test('that opens its window a byte at a time is ended', async () => {
    holdClock();
    const gateway = await start();
    const client = openRaw(gateway.port, setting(4, 1), get(1, '/large'));
    client.socket.on('data', () => client.socket.writable && client.socket.write(frame(TYPES.window, 0, 1, word(1))));
    await client.closed;
    expect(endings(gateway)).toEqual(['client tiny_windows']);
  });

  test('that asks and never reads is ended by the size of its backlog', async () => {
    holdClock();
    const gateway = await start();
    const { socket } = openRaw(gateway.port);
    socket.pause();
    for (let round = 0; round < 40 && endings(gateway).length === 0; round++) {
      socket.write(times(100, (id) => get(200 * round + id, '/head')));
      await expect
        .poll(() => endings(gateway).length > 0 || gateway.engine.traffic().requests === 100 * (round + 1))
        .toBe(true);
    }
    expect(endings(gateway)).toEqual(['client unread_output']);
  });

  test('that never opens its window is ended on time', async () => {
    const gateway = await start({ clientSilence: 100 });
    const client = openRaw(gateway.port, setting(4, 0), get(1, '/large'));
    await client.closed;
    expect([client.ofType('reset')[0].code, endings(gateway)]).toEqual([2, ['client unread_output']]);
  });

  test('is refused a stream past the limit, and a body past its window', async () => {
    const full = frame(TYPES.data, 0, 1, Buffer.alloc(16_384));
    const streams = times(MOST_STREAMS + 1, (id) => frame(TYPES.headers, 4, id, GET));
    const client = openRaw((await start()).port, streams, full, full, full, full);
    await expect
      .poll(() => client.ofType('reset'))
      .toMatchObject([
        { id: 2 * MOST_STREAMS + 1, code: 7 },
        { id: 1, code: 3 },
      ]);
  });

  test('gets 431 for a head that is too large, and may go on', async () => {
    const large = frame(TYPES.headers, 5, 1, [...GET, ...block([['x', 'x'.repeat(3000)]], 0x40), 0xbe]);
    const client = openRaw((await start({ headerBytes: 4096 })).port, large, get(3, '/other'));
    await expect.poll(() => client.ofType('headers').map(({ fields }) => fields[0][1])).toEqual(['431', '204']);
  });

  test.each([
    ['its first request', []],
    ['a later head', [get(1, '/'), frame(TYPES.headers, 1, 3, GET)]],
  ])('that never finishes %s is closed', async (_name, sent) => {
    const { engine, port } = await start({ headerTime: 100 });
    await openRaw(port, ...sent).closed;
    await expect.poll(() => engine.traffic().connections).toBe(0);
  });

  test.each([0, 8])('starts no request that it resets with code %i in the middle of its body', async (code) => {
    const { port, started } = await start();
    const client = openRaw(
      port,
      opening,
      frame(TYPES.data, 0, 1, [1]),
      frame(TYPES.reset, 0, 1, word(code)),
      get(3, '/other'),
    );
    await expect.poll(() => client.ofType('headers')).toMatchObject([{ id: 3 }]);
    expect(started.count).toBe(0);
  });
});

describe('a backend', () => {
  async function startAgainst(answer) {
    const backend = await startTcpServer((socket) => {
      socket.write(frame(TYPES.settings, 0, 0));
      readFrames(socket, ({ type }) => type === TYPES.headers && socket.write(answer), 24);
    });
    return startEngine(routed({ ...backend.upstream, scheme: 'h2c', retries: 0 }));
  }
  const head = (flags, ...fields) => frame(TYPES.headers, flags, 1, block(fields));
  const OK = [':status', '200'];

  test.each(FLOODS)('is ended for %s by %s', async (reason, _name, bytes) => {
    holdClock();
    const gateway = await startAgainst(
      Buffer.concat([head(4, OK), bytes, times(20, () => bytes.subarray(0, 9 + bytes.readUIntBE(0, 3)))]),
    );
    await gateway.send({ method: 'POST' }).catch(() => {});
    await expect.poll(() => endings(gateway)).toEqual([`backend ${reason}`]);
  });

  test.each([
    ['no status', head(5, ['a', 'b'])],
    ['a line break', head(5, OK, ['a', 'b\r\nc: d'])],
    ['Transfer-Encoding', head(5, OK, ['transfer-encoding', 'chunked'])],
    ['a length and no body', head(5, OK, ['content-length', '5'])],
    ['DATA first', frame(TYPES.data, 1, 1, [1])],
    ['101', head(4, [':status', '101'])],
    ['endless interim replies', times(17, () => head(4, [':status', '100']))],
  ])('gives 502 for a reply with %s', async (_name, bytes) => {
    expect((await (await startAgainst(bytes)).send()).status).toBe(502);
  });
});
