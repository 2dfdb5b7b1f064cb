import { expect, it } from 'vitest';
import { path, pods, site, startSites } from './support.ts';

it('tells a default backend whom it answers for', async () => {
  const { who, b } = await startSites([
    pods('empty'),
    site('h', { 'default-backend': 'b' }, { paths: [path('Prefix', '/', 'empty')] }),
  ]);
  expect(await who('h.test', { headers: { accept: 'text/html', 'x-code': '200' } })).toBe('b');
  expect(b.seen[0].headers).toMatchObject({
    'x-code': '503',
    'x-format': 'text/html',
    'x-ingress-name': 'h',
    'x-service-name': 'empty',
    'x-service-port': '80',
  });
});

it("replaces only Portico's own errors with disable-proxy-intercept-errors", async () => {
  const pages = { 'default-backend': 'b', 'custom-http-errors': '403', 'disable-proxy-intercept-errors': 'true' };
  const { whoAll, answers } = await startSites([
    site('h', pages),
    site('shut', { ...pages, 'allowlist-source-range': '10.0.0.0/8' }),
  ]);
  answers.a = () => ({ status: 403 });
  expect(await whoAll('h.test', 'shut.test')).toEqual([403, 'b']);
});
