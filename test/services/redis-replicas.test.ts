// Two real processes of `portico serve` on one real Redis.
import { expect, it, onTestFinished } from 'vitest';
import { startHoldingBackend, statuses, times } from '../plugins/traffic/support.ts';
import { open } from '../support/client.ts';
import { startPortico } from '../support/portico.ts';
import { ask, startRedis } from './support/redis.ts';

const LIMITS = {
  'limit-count': { count: 50, time_window: 3600 },
  'limit-req': { rate: 0.0001, burst: 49, nodelay: true },
  'limit-conn': { conn: 2, burst: 0, default_conn_delay: 1 },
};

it('shares limits exactly, fails or degrades without Redis, and recovers', { timeout: 300_000 }, async () => {
  let redis = await startRedis();
  onTestFinished(() => redis.stop());
  const backend = await startHoldingBackend();
  const routes = Object.entries(LIMITS).flatMap(([name, limit]) =>
    ['strict', 'lenient'].map((mode) => ({
      id: `${mode}-${name}`,
      uris: [`/${mode}/${name}`, `/hold/${mode}/${name}`],
      upstream: backend.upstream,
      plugins: {
        [name]: {
          ...limit,
          ...redis.fields,
          key: 'remote_addr',
          redis_timeout: 30_000,
          allow_degradation: mode === 'lenient',
        },
      },
    })),
  );
  const replicas = await Promise.all(
    ['1', '2'].map((workers) => startPortico({ documents: { routes }, args: ['--workers', workers] })),
  );
  const tally = async (path, requests) => {
    const replies = await Promise.all(times(requests).map((_, n) => replicas[n % 2].send(path)));
    const counts = {};
    for (const { status } of replies) counts[status] = (counts[status] ?? 0) + 1;
    return counts;
  };

  expect(await tally('/strict/limit-count', 120)).toEqual({ 200: 50, 503: 70 });
  expect(await tally('/strict/limit-req', 120)).toEqual({ 200: 50, 503: 70 });

  await redis.stop();
  for (const name of Object.keys(LIMITS)) {
    expect(await tally(`/strict/${name}`, 10)).toEqual({ 500: 10 });
    expect(await tally(`/lenient/${name}`, 60)).toEqual({ 200: 60 });
  }

  redis = await startRedis([], redis.port);
  // Another client's requests find out when every thread is back, and spend nothing of ours.
  await expect.poll(() => tally({ path: '/strict/limit-req', from: '127.0.0.2' }, 40)).not.toHaveProperty('500');
  await expect.poll(() => tally('/lenient/limit-count', 40)).toEqual({ 503: 40 });
  expect(await ask(redis.port, 'mget', ...(await ask(redis.port, 'keys', '*lenient-limit-count*')))).toEqual(['50']);

  // A replica that is killed cannot give its place back, so the lease must run out.
  const before = backend.seen.length;
  for (const { ports } of replicas) open(ports.http, { path: '/hold/strict/limit-conn' }).request.end();
  await expect.poll(() => backend.seen.length).toBe(before + 2);
  expect(await tally('/strict/limit-conn', 4)).toEqual({ 503: 4 });
  await replicas[1].stop('SIGKILL');
  await expect
    .poll(() => statuses(replicas[0], '/strict/limit-conn'), { timeout: 90_000, interval: 1000 })
    .toEqual([200]);
  const [places] = await ask(redis.port, 'keys', '*strict-limit-conn*');
  await expect.poll(() => ask(redis.port, 'zcard', places)).toBe(1);
});
