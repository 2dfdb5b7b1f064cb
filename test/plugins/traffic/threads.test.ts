import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder, startPortico } from '../../support/portico.ts';
import { MEMORY } from './cache-support.ts';
import { startHoldingBackend, times } from './support.ts';

it('shares limits and caches among four threads, and cleans up', { timeout: 180_000 }, async () => {
  const backend = await startHoldingBackend();
  const routes = Object.entries({
    count: { 'limit-count': { count: 100, time_window: 3600 } },
    rate: { 'limit-req': { rate: 0.0001, burst: 9, nodelay: true, key: 'remote_addr' } },
    hold: { 'limit-conn': { conn: 10, burst: 0, default_conn_delay: 1, key: 'remote_addr' } },
    memory: { 'proxy-cache': MEMORY },
    disk: { 'proxy-cache': {} },
  }).map(([id, plugins]) => ({ id, uri: `/${id}`, upstream: backend.upstream, plugins }));
  const TMPDIR = scratchFolder();
  const config = join(
    scratchFolder({ 'config.yaml': 'plugin_attr: { proxy-cache: { cache_ttl: 1h } }' }),
    'config.yaml',
  );
  const portico = await startPortico({
    documents: { routes },
    args: ['--workers', '4', '--config', config],
    env: { TMPDIR },
  });
  const reached = (path) => backend.seen.filter(({ url }) => url === path).length;
  const flood = (path, count) => times(count, path).map(portico.send);

  await Promise.all([portico.send('/memory'), portico.send('/disk')]);
  await Promise.all([...flood('/count', 160), ...flood('/rate', 30), ...flood('/memory', 30), ...flood('/disk', 30)]);
  expect(['/count', '/rate', '/memory', '/disk'].map(reached)).toEqual([100, 10, 1, 1]);

  let refused = 0;
  const holding = flood('/hold', 30).map(async (reply) => (await reply).status === 503 && refused++);
  await expect.poll(() => [reached('/hold'), refused]).toEqual([10, 20]);
  backend.release();
  await Promise.all(holding);

  expect(readdirSync(TMPDIR)).toEqual([expect.stringMatching(/^portico-cache-/)]);
  expect(await portico.stop()).toBe(0);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
