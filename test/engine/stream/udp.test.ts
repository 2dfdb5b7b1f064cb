import { expect, test } from 'vitest';
import { builtInPlugins } from '../../../src/plugins/index.ts';
import { DEAD_PORT, upstreamOf } from '../../support/backend.ts';
import { holdClock } from '../../support/clock.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { listenOn, openUdp } from '../../support/streams.ts';

async function start(upstream, { plugins, limits } = {}) {
  const entities = [entity('upstreams', 'u', upstream), entity('stream_routes', 's', { upstream_id: 'u', plugins })];
  const running = await startEngine(entities, { accessLog: 'json', plugins: builtInPlugins, limits });
  const logged = () => running.accessLines.map((line) => JSON.parse(line));
  const dropped = () =>
    running.engine.metrics.counter({ name: 'portico_stream_datagrams_dropped_total' }).series().value;
  return { ...running, udp: await listenOn(running.engine, 'udp'), logged, dropped };
}

test('each client keeps one session and one node', async () => {
  const [a, b] = [await openUdp({ name: 'a' }), await openUdp({ name: 'b' })];
  const { udp } = await start(upstreamOf(a.port, b.port));
  const [first, second] = [await openUdp(), await openUdp()];
  for (const text of ['1', '', '3']) for (const client of [first, second]) await client.ask(udp, text);
  expect([first.received, second.received].sort()).toEqual([
    ['a:1', 'a:', 'a:3'],
    ['b:1', 'b:', 'b:3'],
  ]);
  expect(new Set(a.sources).size).toBe(1);
});

test('a closed port moves the datagram to the next node', async () => {
  const { port } = await openUdp({ name: 'up' });
  const { udp } = await start({
    nodes: [{ host: '127.0.0.1', port: DEAD_PORT, weight: 1, priority: 1 }, ...upstreamOf(port).nodes],
  });
  expect(await (await openUdp()).ask(udp, 'x')).toBe('up:x');
});

test('a session leaves a node that is removed, but not for one that is added', async () => {
  const [a, b] = [await openUdp({ name: 'a' }), await openUdp({ name: 'b' })];
  const { udp, engine } = await start(upstreamOf(a.port));
  const client = await openUdp();
  await client.ask(udp, '1');
  engine.apply([entity('upstreams', 'u', upstreamOf(b.port, a.port))]);
  await client.ask(udp, '2');
  engine.apply([entity('upstreams', 'u', upstreamOf(b.port))]);
  await client.ask(udp, '3');
  expect(client.received).toEqual(['a:1', 'a:2', 'b:3']);
  expect(new Set(a.sources).size).toBe(1);
});

test('silence ends a session, which is logged', async () => {
  const { udp, logged } = await start(upstreamOf((await openUdp({ name: 'a' })).port), {
    limits: { udpIdleTime: 500 },
  });
  const pass = holdClock();
  await (await openUdp()).ask(udp, 'xyz');
  pass(501);
  await expect.poll(logged).toMatchObject([{ protocol: 'UDP', status: 200, bytes_in: 3, bytes_out: 5 }]);
});

test('at the limit a new client is dropped while the others are active', async () => {
  const backend = await openUdp({ name: 'a' });
  const { udp, dropped } = await start(upstreamOf(backend.port), {
    limits: { udpSessions: 1, udpQuietTime: 3_600_000 },
  });
  const first = await openUdp();
  await first.ask(udp, '1');
  (await openUdp()).send(udp, 'late');
  await expect.poll(dropped).toBe(1);
  await first.ask(udp, '2');
  expect(backend.received).toEqual(['1', '2']);
});

test('at the limit a quiet session makes room', async () => {
  const { udp, logged } = await start(upstreamOf((await openUdp({ name: 'a' })).port), {
    limits: { udpSessions: 1, udpQuietTime: 0 },
  });
  for (const text of ['1', '2']) expect(await (await openUdp()).ask(udp, text)).toBe(`a:${text}`);
  await expect.poll(logged).toHaveLength(1);
});

test('plugins refuse datagrams too', async () => {
  const backend = await openUdp({ name: 'a' });
  const { udp, logged } = await start(upstreamOf(backend.port), {
    plugins: { 'ip-restriction': { blacklist: ['127.0.0.2'] } },
  });
  (await openUdp({ address: '127.0.0.2' })).send(udp, 'no');
  await expect.poll(logged).toMatchObject([{ status: 403, client: '127.0.0.2' }]);
  await (await openUdp()).ask(udp, 'yes');
  expect(backend.received).toEqual(['yes']);
});

test('shutdown lets an answer that is on its way arrive', async () => {
  const [backend, client] = [await openUdp(), await openUdp()];
  const { udp, engine } = await start(upstreamOf(backend.port));
  client.send(udp, 'question');
  await expect.poll(() => backend.sources).toHaveLength(1);
  const closing = engine.close(300);
  backend.send(backend.sources[0], 'answer');
  await closing;
  await expect.poll(() => client.received).toEqual(['answer']);
});
