import { expect, test } from 'vitest';
import { site, startSites } from './support.ts';

const spellings = (...names) =>
  Object.fromEntries(names.flatMap((name) => [name, name.replaceAll('-', '_')]).map((name) => [name, 'forged']));
const FORGED = spellings(
  'X-Scheme',
  'X-Forwarded-Scheme',
  'X-Real-IP',
  'X-Original-Forwarded-For',
  'X-Original-Forwarded-Host',
  'Proxy',
);

test("a client's own copies of what ingress-nginx sets reach neither the backend nor the auth service", async () => {
  const { who, a, b } = await startSites(({ b }) => [site('h', { 'auth-url': b.url, 'auth-method': 'GET' })]);
  expect(await who('h.test/x', { headers: FORGED })).toBe('a');
  for (const { rawHeaders, headers } of [a.last(), b.last()]) {
    expect(rawHeaders).not.toContain('forged');
    expect(headers).toMatchObject({ 'x-scheme': 'http', 'x-forwarded-scheme': 'http', 'x-real-ip': '127.0.0.1' });
  }
  const described = ['X-Original-URL', 'X-Original-URI', 'X-Original-Method', 'X-Sent-From', 'X-Auth-Request-Redirect'];
  await who('h.test/y', { headers: spellings(...described) });
  expect(b.last().rawHeaders).not.toContain('forged');
  expect(b.last().headers['x-original-uri']).toBe('/y');
});

test('behind a trusted balancer that ends TLS, nothing is redirected and both are told of the client', async () => {
  const { who, a, b } = await startSites(
    ({ b }) => [site('h', { 'auth-url': b.url, 'force-ssl-redirect': 'true' })],
    {},
    { trustedProxies: ['127.0.0.1'] },
  );
  expect(await who('h.test', { headers: { x_forwarded_proto: 'https' } })).toBe(308);
  const headers = { ...FORGED, 'x-forwarded-proto': 'https', 'x-forwarded-for': '203.0.113.7' };
  expect(await who('h.test', { headers })).toBe('a');
  for (const backend of [a, b]) {
    expect(backend.last().rawHeaders).not.toContain('forged');
    expect(backend.last().headers).toMatchObject({
      'x-scheme': 'https',
      'x-forwarded-port': '443',
      'x-real-ip': '203.0.113.7',
      'x-forwarded-for': '203.0.113.7, 127.0.0.1',
      'x-original-forwarded-for': '203.0.113.7',
    });
  }
});

test('hides from clients what a backend writes for nginx', async () => {
  const { get, answers } = await startSites([site('h')]);
  answers.a = () => ({ headers: { server: 'Rowboat', 'x-accel-redirect': '/private', 'x-other': '1' } });
  const { headers } = await get('h.test');
  expect([headers.server, headers['x-accel-redirect'], headers['x-other']]).toEqual(['Portico', undefined, '1']);
});
