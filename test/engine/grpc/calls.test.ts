import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { definePlugin, reply } from '../../../src/sdk/index.ts';
import { DEAD_PORT, upstreamOf } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { collect, grpcClient, startGrpcServer } from '../../support/grpc.ts';
import { routed } from '../upstream/support.ts';

const certificate = await makeCertificate('example.test', { hosts: ['example.test'] });

async function start(serving = {}, upstream = {}, settings = {}) {
  const backend = await startGrpcServer(serving);
  const gateway = await startEngine(routed({ ...backend.upstream, ...upstream }), settings);
  return { backend, ...gateway, ...grpcClient(gateway.port) };
}

describe.each(['plain', 'TLS'])('over %s connections', (kind) => {
  test('all four kinds of call pass, with their trailers and errors', async () => {
    const tls = kind === 'TLS' ? certificate : undefined;
    const backend = await startGrpcServer({ tls });
    const ssl = entity('ssls', 's', { sni: 'example.test', cert: certificate.cert, key: certificate.key });
    const { port, httpsPort } = await startEngine([ssl, ...routed(backend.upstream)]);
    const { client, say } = grpcClient(tls ? httpsPort : port, tls?.cert);

    const large = 'x'.repeat(600_000);
    const unary = await say({ text: large });
    expect([unary.code, unary.reply.text === `a:${large}`, unary.metadata.get('x-receipt')]).toEqual([
      0,
      true,
      ['r-1'],
    ]);
    expect(await say({ code: status.NOT_FOUND, text: 'né' })).toMatchObject({ code: status.NOT_FOUND, details: 'né' });

    const repeated = await collect(client.Repeat({ count: 50, code: status.ABORTED })).done;
    expect([repeated.notes.length, repeated.code, repeated.details]).toEqual([50, status.ABORTED, 'late']);

    const gathered = new Promise((resolve) => {
      const call = client.Gather((error, note) => resolve(error ?? note.text));
      for (const text of 'abc') call.write({ text });
      call.end();
    });
    expect(await gathered).toBe('abc');

    const chat = client.Chat();
    for (const text of 'xy') {
      chat.write({ text });
      expect(await once(chat, 'data')).toMatchObject([{ text }]);
    }
    expect((await collect(chat.end()).done).code).toBe(0);
  });
});

test('calls on one connection are balanced one by one, past a node that is down', async () => {
  const [a, b] = [await startGrpcServer({ name: 'a' }), await startGrpcServer({ name: 'b' })];
  const { port } = await startEngine(routed({ ...upstreamOf(a.port, DEAD_PORT, b.port), scheme: 'grpc' }));
  const { say } = grpcClient(port);
  const texts = [];
  for (let at = 0; at < 4; at++) texts.push((await say({ text: 'hi' })).reply?.text);
  expect(texts).toEqual(['a:hi', 'b:hi', 'a:hi', 'b:hi']);
});

test('a deadline and a cancellation both reach the backend', async () => {
  const calls = [];
  const { client, say } = await start({
    handlers: { Say: (call) => calls.push(call), Chat: (call) => calls.push(call) },
  });
  const deadline = Date.now() + 600_000;
  const unary = client.Say({}, { deadline }, () => {});
  const chat = client.Chat().on('error', () => {});
  chat.write({});
  await expect.poll(() => calls.length).toBe(2);
  const deadlines = calls.map((call) => call.getDeadline());
  expect(Math.abs(Math.min(...deadlines) - deadline)).toBeLessThan(60_000);
  unary.cancel();
  chat.cancel();
  await expect.poll(() => calls.map(({ cancelled }) => cancelled)).toEqual([true, true]);
  expect((await say({}, {}, { deadline: Date.now() + 100 })).code).toBe(status.DEADLINE_EXCEEDED);
});

test('a backend that goes down in mid-stream ends the call with a status', async () => {
  const { client, backend } = await start();
  const chat = client.Chat();
  const { notes, done } = collect(chat);
  chat.write({ text: 'one' });
  await expect.poll(() => notes.length).toBe(1);
  backend.server.forceShutdown();
  expect([status.UNAVAILABLE, status.CANCELLED]).toContain((await done).code);
});

test("the gateway's errors and plugins' refusals are statuses, and the log keeps the HTTP one", async () => {
  const refuse = definePlugin({
    name: 'refuse',
    version: 1,
    priority: 1,
    schema: { type: 'object' },
    create: (config) => ({ access: () => reply(config.status, { message: 'não 100%' }, { 'Retry-After': 3 }) }),
  });
  const silent = { handlers: { Say: () => {} } };
  const { engine, say, backend, accessLines } = await start(silent, {}, { plugins: [refuse], accessLog: 'json' });
  const statusWith = (changes) => {
    engine.apply(changes);
    return say();
  };
  const refusing = (code) => routed(backend.upstream, { plugins: { refuse: { status: code } } });
  const refused = await statusWith(refusing(401));
  expect([refused.code, refused.details, refused.metadata.get('retry-after')]).toEqual([
    status.UNAUTHENTICATED,
    'não 100%',
    ['3'],
  ]);
  await expect.poll(() => accessLines.map((line) => JSON.parse(line).status)).toEqual([401]);
  expect((await statusWith(refusing(403))).code).toBe(status.PERMISSION_DENIED);
  expect((await statusWith(refusing(429))).code).toBe(status.RESOURCE_EXHAUSTED);
  const hasty = { ...backend.upstream, timeout: { connect: 9, send: 9, read: 0.05 } };
  expect(await statusWith(routed(hasty))).toMatchObject({
    code: status.DEADLINE_EXCEEDED,
    details: '504 Gateway Timeout',
  });
  expect(await statusWith(routed({ ...upstreamOf(DEAD_PORT), scheme: 'grpc' }))).toMatchObject({
    code: status.UNAVAILABLE,
    details: '502 Bad Gateway',
  });
  expect(await statusWith([{ kind: 'routes', id: 'r' }])).toMatchObject({
    code: status.UNIMPLEMENTED,
    details: '404 Route Not Found',
  });
});

test('a stream that stays active outlasts every timeout, and its route', async () => {
  const pass = holdClock();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const seconds = 1;
  const timeout = { connect: seconds, send: seconds, read: seconds };
  const limits = { clientSilence: 1000, keepAliveTime: 1000, headerTime: 1000 };
  const { client, engine, backend } = await start(
    {},
    { timeout, keepalive_pool: { idle_timeout: 0.1, requests: 1 } },
    { limits },
  );
  const chat = client.Chat();
  const changes = [
    routed({ ...backend.upstream, type: 'ewma' }),
    routed(upstreamOf(DEAD_PORT)),
    [
      { kind: 'routes', id: 'r' },
      { kind: 'upstreams', id: 'u' },
    ],
  ];
  for (let count = 0; count < 50; count++) {
    chat.write({ count });
    expect(await once(chat, 'data')).toMatchObject([{ count }]);
    if (count % 10 === 5) engine.apply(changes.shift() ?? []);
    pass(50);
    vi.advanceTimersByTime(50);
    // Deadlines are swept on a real interval.
    await sleep(5);
  }
  expect((await collect(chat.end()).done).code).toBe(0);
});

test('a backend that allows two streams gets more sessions', async () => {
  const held = [];
  const Say = (call, done) => held.push({ peer: call.getPeer(), done });
  const { say } = await start({ handlers: { Say }, options: { 'grpc.max_concurrent_streams': 2 } });
  const calls = Promise.all(Array.from({ length: 7 }, () => say()));
  await expect.poll(() => held.length).toBe(7);
  expect(new Set(held.map(({ peer }) => peer)).size).toBe(4);
  for (const { done } of held) done(null, {});
  expect((await calls).map(({ code }) => code)).toEqual(Array(7).fill(0));
});

test('no call fails while the backend keeps sending GOAWAY', async () => {
  const peers = new Set();
  const Say = (call, done) => {
    peers.add(call.getPeer());
    done(null, {});
  };
  const { say } = await start({ handlers: { Say }, options: { 'grpc.max_connection_age_ms': 100 } });
  const codes = new Set();
  const caller = async () => {
    for (let at = 0; peers.size < 6 && at < 5000; at++) codes.add((await say({ text: 'x' })).code);
  };
  await Promise.all(Array.from({ length: 8 }, caller));
  expect([[...codes], peers.size >= 6]).toEqual([[0], true]);
});
