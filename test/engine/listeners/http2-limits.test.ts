import { once } from 'node:events';
import { constants } from 'node:http2';
import { expect, test } from 'vitest';
import { RESET_ALLOWANCE } from '../../../src/engine/http2/limits.ts';
import { definePlugin, reply } from '../../../src/sdk/index.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { openTcp } from '../../support/streams.ts';
import { openHttp2 } from '../tls/support.ts';
import { frame, GET, PREFACE, TYPES } from './frames.ts';

function goawayCodes(text) {
  const bytes = Buffer.from(text, 'latin1');
  const codes = [];
  for (let at = 0; at + 9 <= bytes.length; at += 9 + bytes.readUIntBE(at, 3))
    if (bytes[at + 3] === TYPES.goaway) codes.push(bytes.readUInt32BE(at + 13));
  return codes;
}

/** Requests for `/` are counted and never answered. */
async function start(limits = {}) {
  const started = { count: 0 };
  const access = ({ request }) => (request.path === '/' ? new Promise(() => started.count++) : reply(204));
  const hold = definePlugin({ name: 'hold', version: 1, priority: 1, schema: {}, create: () => ({ access }) });
  const route = entity('routes', 'r', { uri: '/*', plugins: { hold: {} } });
  return { ...(await startEngine([route], { plugins: [hold], limits })), started };
}

test('a flood of resets gets GOAWAY, starts few requests and leaves others served', async () => {
  // No reset is forgiven, however slowly they are read.
  holdClock();
  const { port, started, send } = await start();
  const { socket, closed } = openTcp(port);
  const ids = Array.from({ length: 900 }, (_, index) => 2 * index + 1);
  const pairs = ids.flatMap((id) => [frame(TYPES.headers, 5, id, GET), frame(TYPES.reset, 0, id, [0, 0, 0, 8])]);
  socket.write(PREFACE);
  await once(socket, 'data');
  socket.write(Buffer.concat([frame(TYPES.settings, 1, 0), ...pairs]));
  // From Node 24 on, its own limit may close the connection first, with another code.
  const own = process.versions.node.startsWith('20.') ? [] : [constants.NGHTTP2_INTERNAL_ERROR];
  expect([constants.NGHTTP2_ENHANCE_YOUR_CALM, ...own]).toContain(goawayCodes(await closed)[0]);
  expect(started.count).toBeLessThan(10);
  expect((await send('/other')).status).toBe(204);
});

test('a busy connection may keep cancelling some of its requests', async () => {
  const { port } = await start();
  const { session, statusOf } = openHttp2(`http://127.0.0.1:${port}`);
  for (let round = 0; round < RESET_ALLOWANCE + 60; round++) {
    const held = session.request({ ':path': '/' }).on('error', () => {});
    expect(await statusOf('a', '/other')).toBe(204);
    held.close(constants.NGHTTP2_CANCEL);
  }
  expect(session.closed).toBe(false);
});

test('announces its limit on streams, and wide windows', async () => {
  const { session, statusOf } = openHttp2(`http://127.0.0.1:${(await start()).port}`);
  await statusOf('a', '/other');
  expect(session.remoteSettings).toMatchObject({ maxConcurrentStreams: 128, initialWindowSize: 256 * 1024 });
  expect(session.state.remoteWindowSize).toBe(4 * 1024 * 1024);
});

test('a connection that never finishes a request is closed', async () => {
  const { socket, closed } = openTcp((await start({ headerTime: 300 })).port);
  socket.write(Buffer.concat([PREFACE, frame(TYPES.headers, 1, 1, GET)]));
  await closed;
  expect(socket.destroyed).toBe(true);
});

test.each([0, 8])('a request that is reset with code %i in the middle of its body never starts', async (code) => {
  const { port, started } = await start();
  const { socket, text } = openTcp(port);
  const other = [0x82, 0x86, 0x04, 2, 0x2f, 0x78, 0x01, 1, 0x61];
  const cut = [
    frame(TYPES.headers, 4, 1, GET),
    frame(TYPES.data, 0, 1, [1]),
    frame(TYPES.reset, 0, 1, [0, 0, 0, code]),
  ];
  socket.write(Buffer.concat([PREFACE, ...cut, frame(TYPES.headers, 5, 3, other)]));
  // HPACK's status 204, on stream 3.
  await expect.poll(text).toContain('\0\0\0\x03\x89');
  expect(started.count).toBe(0);
});
