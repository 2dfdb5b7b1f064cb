import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startServer } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { scratchFolder } from '../../support/portico.ts';
import { states } from './cache-support.ts';
import { site, stopClock } from './support.ts';

const plugins = { 'proxy-cache': { cache_zone: 'z' } };
const zoneIn = (disk_path, disk_size = '1G') => ({
  pluginAttributes: { 'proxy-cache': { cache_ttl: '1h', zones: [{ name: 'z', disk_path, disk_size }] } },
});
const fileSizes = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => statSync(join(folder, name)))
    .flatMap((stats) => (stats.isFile() ? stats.size : []));

describe("proxy-cache's folder", () => {
  it('holds a large body privately, outlives an edit, and goes with its last route', async () => {
    const folder = scratchFolder();
    const gateway = await startRoute(plugins, {}, zoneIn(folder));
    const body = randomBytes(20_000_000);
    gateway.backend.answer = { body };
    await gateway.send({ method: 'GET' });
    gateway.apply(site(gateway.backend.upstream, { 'proxy-cache': { cache_zone: 'z', hide_cache_headers: true } }));
    const { request, response } = open(gateway.port);
    request.end();
    expect(Buffer.concat(await (await response).toArray()).equals(body)).toBe(true);
    expect(gateway.backend.seen).toHaveLength(1);
    expect(fileSizes(folder)).toEqual([body.length]);
    expect(statSync(join(folder, readdirSync(folder)[0])).mode & 0o777).toBe(0o700);
    gateway.apply({ routes: [] });
    await expect.poll(() => readdirSync(folder)).toEqual([]);
  });

  it('stays within disk_size by dropping the oldest', async () => {
    const folder = scratchFolder();
    const gateway = await startRoute(plugins, {}, zoneIn(folder, '128k'));
    gateway.backend.answer = ({ url }) => ({ body: 'x'.repeat(url === '/long' ? 17_000 : 12_000) });
    for (let n = 0; n < 30; n++) await gateway.send(`/${n}`);
    await expect.poll(() => fileSizes(folder).length * 12_000).toBeLessThanOrEqual(128 * 1024);
    expect(await states(gateway, '/29', '/23', '/0', '/long', '/long')).toBe('HIT HIT MISS MISS MISS');
  });

  it('keeps no file of a reply that was replaced, purged or left by its client', async () => {
    const pass = stopClock();
    const folder = scratchFolder();
    const backend = await startServer(({ url }, response) =>
      url === '/endless' ? response.write('start') : response.end('whole'),
    );
    const gateway = await startGateway(site(backend.upstream, plugins), zoneIn(folder));
    await gateway.send();
    pass(3600);
    expect(await states(gateway, '/')).toBe('EXPIRED');
    await gateway.send({ method: 'PURGE' });
    await expect.poll(() => fileSizes(folder)).toEqual([]);
    const { request } = open(gateway.port, { path: '/endless' });
    request.end();
    await expect.poll(() => fileSizes(folder)).toEqual([5]);
    request.destroy();
    await expect.poll(() => fileSizes(folder)).toEqual([]);
  });

  it('recovers from the loss of its folder, and passes replies on if it cannot write', async () => {
    const folder = scratchFolder();
    const gateway = await startRoute(plugins, {}, zoneIn(join(folder, 'zone')));
    await gateway.send();
    rmSync(join(folder, 'zone'), { recursive: true });
    expect(await states(gateway, '/', '/')).toBe('MISS HIT');
    rmSync(join(folder, 'zone'), { recursive: true });
    writeFileSync(join(folder, 'zone'), '');
    expect(await states(gateway, '/', '/')).toBe('MISS MISS');
    expect((await gateway.send()).body).toBe('hello');
    expect(gateway.log.lines.map(({ message }) => message)).toContain('the disk cache failed');
  });

  it('removes the folders of processes that are gone, and no others', async () => {
    const folder = scratchFolder();
    const kept = ['other', `portico-cache-${process.ppid}-1`, `portico-cache-${process.pid}-2`];
    const earlierLife = `portico-cache-${process.pid}-3`;
    for (const name of [...kept, earlierLife, `portico-cache-${2 ** 30}-4`]) mkdirSync(join(folder, name));
    utimesSync(join(folder, earlierLife), 1, 1);
    await startRoute(plugins, {}, zoneIn(folder));
    await expect.poll(() => readdirSync(folder).sort()).toEqual(kept.sort());
  });
});
