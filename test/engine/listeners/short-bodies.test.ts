import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BodyWait } from '../../../src/engine/io/body-wait.ts';
import { definePlugin } from '../../../src/sdk/index.ts';
import { startServer } from '../../support/backend.ts';
import { connectRaw } from '../../support/client.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';

const post = (length) => `POST / HTTP/1.1\r\nHost: a.test\r\nContent-Length: ${length}\r\n\r\n`;

/** `held` says of each request whether its body was at hand when it started. */
async function start() {
  const seen = { held: [], text: '', ended: 0 };
  const backend = await startServer((request, response) => {
    request.on('data', (chunk) => {
      seen.text += chunk;
    });
    request.on('end', () => response.end(`done ${++seen.ended}`));
  });
  const look = definePlugin({
    name: 'look',
    priority: 1,
    description: 'Notes whether the body is at hand.',
    schema: { type: 'object' },
    create: () => ({ access: ({ request }) => void seen.held.push(request.body !== undefined) }),
  });
  const route = entity('routes', 'r', { uri: '/*', upstream: backend.upstream, plugins: { look: {} } });
  const { port } = await startEngine([route], { plugins: [look] });
  return { port, seen };
}

async function someTurns() {
  for (let turn = 0; turn < 10; turn++) await nextTurn();
}

test('a wait ends by itself, unless it is cancelled', async () => {
  const ended = [];
  new BodyWait(() => ended.push('cancelled')).cancel();
  const wait = new BodyWait(() => ended.push('left'));
  expect(wait.isOver).toBe(false);
  await expect.poll(() => ended).toEqual(['left']);
  expect(wait.isOver).toBe(true);
});

describe('HTTP/1.1', () => {
  test('a short body that follows its head is held whole, and the next request is not part of it', async () => {
    const { port, seen } = await start();
    const client = connectRaw(port);
    holdClock();
    for (const piece of [post(4), 'ab', `cd${post(1)}`, 'e']) {
      client.write(piece);
      await someTurns();
    }
    await expect.poll(client.text).toContain('done 2');
    expect(seen).toEqual({ held: [true, true], text: 'abcde', ended: 2 });
  });

  test('one that is slow streams', async () => {
    const { port, seen } = await start();
    const client = connectRaw(port);
    client.write(`${post(4)}ab`);
    await expect.poll(() => seen.text).toBe('ab');
    client.write('cd');
    await expect.poll(() => seen).toEqual({ held: [false], text: 'abcd', ended: 1 });
  });

  test('a long one is not waited for', async () => {
    const { port, seen } = await start();
    holdClock();
    connectRaw(port).write(`${post(64 * 1024 + 1)}ab`);
    await expect.poll(() => seen.text).toBe('ab');
  });
});

describe.each([{ 'content-length': 4 }, {}])('HTTP/2 with %j', (fields) => {
  async function open(port) {
    const session = connect(`http://127.0.0.1:${port}`).on('error', () => {});
    onTestFinished(() => session.destroy());
    await once(session, 'remoteSettings');
    return (options?) => session.request({ ':method': 'POST', ...fields }, options).on('error', () => {});
  }

  test('a body that comes with its head is held whole', async () => {
    const { port, seen } = await start();
    const request = await open(port);
    holdClock();
    await request().end('abcd').toArray();
    expect(seen).toEqual({ held: [true], text: 'abcd', ended: 1 });
  });

  test('one that is slow streams, from its first byte', async () => {
    const { port, seen } = await start();
    const stream = (await open(port))();
    stream.write('ab');
    await expect.poll(() => seen.text).toBe('ab');
    await stream.end('cd').toArray();
    expect(seen).toEqual({ held: [false], text: 'abcd', ended: 1 });
  });

  test('one that is cancelled is not passed off as whole', async () => {
    const { port, seen } = await start();
    const request = await open(port);
    const cancel = new AbortController();
    const stream = request({ signal: cancel.signal });
    await new Promise((written) => stream.write('ab', written));
    cancel.abort();
    await new Promise((closed) => stream.once('close', closed));
    expect(stream.rstCode).toBe(constants.NGHTTP2_CANCEL);
    expect((await request().end('wxyz').toArray()).join('')).toBe('done 1');
    expect(seen.ended).toBe(1);
  });
});
