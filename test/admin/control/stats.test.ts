import { expect, it, onTestFinished, vi } from 'vitest';
import { StatsCollector } from '../../../src/admin/control/stats/collector.ts';
import { MOST_COUNTED } from '../../../src/engine/stats/counts.ts';
import { StatsRecorder } from '../../../src/engine/stats/recorder.ts';
import { definePlugin } from '../../../src/sdk/index.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../../support/backend.ts';
import { startControl } from '../../support/control.ts';

const throwing = definePlugin({
  name: 'throwing',
  version: 1,
  priority: 1,
  schema: {},
  create: () => ({
    access(ctx) {
      throw new Error(ctx.request.target);
    },
  }),
});

it('counts by route and by backend, says why requests failed, and forgets deleted routes', async () => {
  const backend = await startBackend();
  const upstreams = [{ id: 'dead', ...upstreamOf(DEAD_PORT) }];
  const up = { id: 'up', uri: '/up', upstream: backend.upstream };
  const routes = [
    up,
    { id: 'down', uri: '/down', upstream_id: 'dead' },
    { id: 'throws', uri: '/throws', upstream_id: 'dead', plugins: { throwing: {} } },
  ];
  const { control, send, apply } = await startControl({ routes, upstreams }, { plugins: [throwing] });
  const stats = async () => (await control('/portico/stats')).json;
  expect(await stats()).toMatchObject({ routes: [], backends: [], failures: [] });
  for (const path of ['/up', '/up', '/down', '/down', '/throws', '/none']) await send(`${path}?key=hunter2`);
  const counted = await stats();
  expect(Object.fromEntries(counted.routes)).toMatchObject({
    up: { requests: 2, clientErrors: 0, serverErrors: 0 },
    down: { requests: 2, serverErrors: 2 },
    throws: { requests: 1, serverErrors: 1 },
    '': { requests: 1, clientErrors: 1 },
  });
  expect(counted.backends).toMatchObject([
    ['routes/up#upstream', { requests: 2, serverErrors: 0 }],
    ['dead', { requests: 2, serverErrors: 2 }],
  ]);
  expect(counted.failures).toMatchObject([
    { route: 'throws', status: 500, cause: 'the plugin throwing failed; see the log' },
    { route: 'down', status: 502, count: 2, cause: expect.stringContaining('ECONNREFUSED') },
  ]);
  expect(JSON.stringify(counted)).not.toContain('hunter2');
  expect((await control('/portico/backend-history?id=dead')).json.failures).toMatchObject([{ route: 'down' }]);

  apply({ routes: [up] });
  expect(await stats()).toMatchObject({
    routes: [
      ['up', {}],
      ['', {}],
    ],
    backends: [['routes/up#upstream', {}]],
    failures: [],
  });
});

it('counts nothing with no control port', async () => {
  const { engine, send } = await startControl([], { stats: false });
  await send('/');
  expect(engine.takeStats()).toBeUndefined();
});

function collectorOf(ids: string[]) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const threads = [new StatsRecorder(), new StatsRecorder()];
  const collector = new StatsCollector({
    workers: { askAll: async () => threads.map((one) => one.take()) },
    reconciler: { revision: 1, entities: () => ids.map((id) => ({ kind: 'routes', id, value: {} })) },
  });
  const count = (thread, id, status, elapsed, failure = undefined) =>
    threads[thread].count({ route: { id }, response: { status }, proxy: { tries: 0, failure } }, status, elapsed);
  return { collector, count, threads };
}

it('merges threads, keeps history with no page open, and lets go of what is old', async () => {
  const { collector, count, threads } = collectorOf(['a']);
  for (let n = 0; n < 98; n++) count(n % 2, 'a', 200, 10);
  for (const thread of [0, 1]) count(thread, 'a', 503, 600, 'cannot reach https://ann:hunter2@a.test/x?key=hunter2');
  await vi.advanceTimersByTimeAsync(20_000);
  const { samples, failures } = await collector.historyOf('route', 'a');
  expect(samples).toMatchObject([
    { requests: 10, serverErrors: 0.2, p50: 12.1, p99: 768 },
    { requests: 0, p50: undefined },
  ]);
  expect(failures).toMatchObject([{ count: 2, cause: 'cannot reach https://[redacted]@a.test/x' }]);
  await vi.advanceTimersByTimeAsync(5 * 60_000);
  expect(await collector.summary()).toMatchObject({ routes: [], samples: expect.arrayContaining([samples[0]]) });
  await vi.advanceTimersByTimeAsync(30 * 60_000);
  const late = await collector.summary();
  expect([late.failures, late.samples.filter(({ requests }) => requests > 0)]).toEqual([[], []]);
  expect(threads[0].take().routes.rows.length).toBe(0);
});

it('bounds the routes and the failures that it keeps, and loses no request from the totals', async () => {
  const ids = Array.from({ length: MOST_COUNTED + 5 }, (_, n) => `r${n}`);
  const { collector, count, threads } = collectorOf(ids);
  for (const id of ids) count(0, id, 200, 1);
  count(1, ids.at(-1), 200, 1);
  await vi.advanceTimersByTimeAsync(10_000);
  const { routes, uncounted, samples } = await collector.summary();
  expect([routes.length, uncounted, samples[0].requests]).toEqual([MOST_COUNTED, 6, (ids.length + 1) / 10]);
  for (const id of ids.slice(0, 600)) for (let n = 0; n < 7; n++) count(0, id, 502, 1, `cause ${n}`);
  expect(threads[0].take().failures.length).toBe(500 * 5);
});
