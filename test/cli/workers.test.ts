import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { open } from '../support/client.ts';
import { startPortico } from '../support/portico.ts';

// Each test starts several threads, one after another.
vi.setConfig({ testTimeout: 180_000 });

async function start(workers, args = []) {
  const { upstream } = await startBackend();
  const routes = (...uris) => ({ routes: uris.map((uri) => ({ id: uri.slice(1), uri, upstream })) });
  const portico = await startPortico({
    documents: routes('/a'),
    args: ['--workers', String(workers), ...args],
    env: { NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, 'faults.cjs'))}` },
  });
  const inject = (worker, fault) => portico.child.stdin.write(`${worker} ${fault}\n`);
  const replaced = (count) =>
    expect.poll(() => portico.logged('the new worker is serving').length, { timeout: 60_000 }).toBe(count);
  const statuses = async (path, count) =>
    (await Promise.all(Array.from({ length: count }, () => portico.send(path)))).map(({ status }) => status);
  return { ...portico, upstream, routes, inject, replaced, statuses };
}

it('admits exactly the limit with four workers, and adds up their metrics', async () => {
  const portico = await start(4);
  const plugins = { 'limit-count': { count: 100, time_window: 3600, rejected_code: 429 } };
  portico.apply({ routes: [{ id: 'limited', uri: '/limited', upstream: portico.upstream, plugins }] });
  await expect.poll(async () => (await portico.statuses('/a', 40)).every((status) => status === 404)).toBe(true);
  const statuses = await portico.statuses('/limited', 250);
  expect(statuses.filter((status) => status === 200)).toHaveLength(100);
  await expect.poll(() => portico.metric('portico_requests_total{code="429"}')).toBe(150);
  expect(await portico.metric('portico_workers')).toBe(4);
});

it('replaces workers that die, with the current table, and keeps counters', async () => {
  const portico = await start(2);
  await portico.statuses('/a', 20);
  await expect.poll(() => portico.metric('portico_requests_total{code="200"}')).toBe(20);

  portico.inject(0, 'exit');
  await expect.poll(() => portico.logged('a worker is being replaced')).toMatchObject([{ worker: 0, reason: 'died' }]);
  expect(await portico.metric('portico_requests_total{code="200"}')).toBe(20);
  expect(await portico.statuses('/a', 10)).toEqual(Array(10).fill(200));
  // More routes than one slice holds.
  portico.apply(portico.routes(...Array.from({ length: 1200 }, (_, index) => `/r${index}`)));
  await portico.replaced(1);
  await expect.poll(() => portico.metric('portico_entities{kind="routes"}')).toBe(1200);

  portico.inject(1, 'exit');
  await portico.replaced(2);
  for (const path of ['/r0', '/r600', '/r1199']) expect(await portico.statuses(path, 10)).toEqual(Array(10).fill(200));
  expect(await portico.metric('portico_worker_restarts_total{reason="died"}')).toBe(2);
  expect(await portico.stop()).toBe(0);
});

it('has one budget for bodies in all workers, and gets back the part of one that dies', async () => {
  const portico = await start(2, ['--body-memory', '8Mi']);
  const plugins = { 'forward-auth': { uri: 'http://127.0.0.1:1/', request_method: 'POST' } };
  portico.apply({ routes: [{ id: 'held', uri: '/held', upstream: portico.upstream, plugins }] });
  await expect.poll(async () => (await portico.statuses('/a', 20)).every((status) => status === 404)).toBe(true);
  const sent = { method: 'POST', path: '/held', headers: { 'content-length': '3000001' } };
  open(portico.ports.http, sent).request.write(Buffer.alloc(3e6));
  await expect.poll(() => portico.metric('portico_body_memory_bytes')).toBeGreaterThanOrEqual(3e6);
  for (let count = 0; count < 10; count++) {
    const { request, response } = open(portico.ports.http, sent);
    request.flushHeaders();
    expect((await response).statusCode).toBe(503);
    request.destroy();
  }
  for (const worker of [0, 1]) portico.inject(worker, 'exit');
  await portico.replaced(2);
  expect(await portico.metric('portico_body_memory_bytes')).toBe(0);
  expect(await portico.metric('portico_body_memory_limit_bytes')).toBe(8 * 2 ** 20);
});

it('replaces a worker that hangs, while the other takes changes', async () => {
  const portico = await start(2, ['--worker-timeout', '3s']);
  portico.inject(1, 'hang');
  portico.apply(portico.routes('/b'));
  // With `reusePort`, some connections go to the hung worker and are lost with it.
  const answers = [];
  const ask = () => portico.send('/b').then(({ status }) => answers.push(status), Boolean) && answers;
  await expect.poll(ask).toContain(200);
  await portico.replaced(1);
  expect(portico.logged('a worker is being replaced')).toMatchObject([{ worker: 1, reason: 'hung' }]);
  expect(await portico.statuses('/b', 20)).toEqual(Array(20).fill(200));
});

it('survives stray errors, and brings a lone worker back on its port, more slowly each time', async () => {
  const portico = await start(1);
  for (const fault of ['throw', 'reject', 'print']) portico.inject(0, fault);
  await expect.poll(() => portico.logged('uncaught exception')).toMatchObject([{ err: { type: 'SyntaxError' } }]);
  await expect.poll(() => portico.logged('unhandled rejection')).toHaveLength(1);
  await expect.poll(() => portico.logged('a worker printed')).toMatchObject([{ text: 'from a plugin' }]);
  expect(await portico.metric('portico_worker_restarts_total{reason="died"}')).toBe(0);

  for (const count of [1, 2]) {
    portico.inject(0, 'exit');
    await portico.replaced(count);
  }
  expect(portico.logged('a worker is being replaced').map(({ delayMs }) => delayMs)).toEqual([0, 100]);
  expect((await portico.send('/a')).status).toBe(200);
});
