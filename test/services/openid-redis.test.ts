import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { BROWSER_CONFIG, Browser, skipSeconds, startProvider } from '../plugins/identity/openid-provider.ts';
import { startRoute } from '../support/gateway.ts';
import { startProgram } from './support/program.ts';

async function start() {
  const server = await startProgram('redis-server', ({ port }) => [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--requirepass',
    'word',
  ]);
  onTestFinished(server.stop);
  const redis = new Redis({ host: '127.0.0.1', port: server.port, password: 'word', db: 2 }).on('error', () => {});
  onTestFinished(() => redis.disconnect());
  const provider = await startProvider({ claims: { bio: 'x'.repeat(5000) } });
  const patient = { connect_timeout: 30_000, read_timeout: 30_000 };
  const stored = {
    storage: 'redis',
    redis: { port: server.port, password: 'word', database: 2, prefix: 'shop', ...patient },
  };
  const plugins = {
    'openid-connect': { ...provider.config, ...BROWSER_CONFIG, session: { ...BROWSER_CONFIG.session, ...stored } },
  };
  const [one, other] = [await startRoute(plugins), await startRoute(plugins)];
  return { server, redis, provider, one, other, browser: new Browser(one.port) };
}

test('two gateways share a session, its refresh and its end', async () => {
  const { redis, provider, one, other, browser } = await start();
  const { next } = await browser.get('/');
  expect(await redis.keys('*')).toEqual([]);
  expect((await browser.visit(next)).status).toBe(200);
  expect(browser.cookies.get('session').length).toBeLessThan(500);
  const [key] = await redis.keys('shop:*');
  expect(await redis.ttl(key)).toBeGreaterThan(0);
  expect(await redis.get(key)).not.toContain(one.backend.last().headers['x-access-token']);

  const copy = new Browser(other.port);
  copy.cookies = new Map(browser.cookies);
  skipSeconds(700);
  expect([(await browser.get('/')).status, (await copy.get('/')).status]).toEqual([200, 200]);
  expect(other.backend.last().headers['x-access-token']).toBe(one.backend.last().headers['x-access-token']);
  expect(provider.count('/token')).toBe(2);

  await browser.get('/logout');
  expect(await redis.keys('*')).toEqual([]);
  expect((await copy.get('/')).status).toBe(302);
});

test('admits no session while Redis is down', async () => {
  const { server, browser } = await start();
  expect((await browser.visit('/')).status).toBe(200);
  await server.stop();
  expect((await browser.get('/')).status).toBe(500);
});
