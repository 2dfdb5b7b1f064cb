import { expect, it } from 'vitest';
import { site, startSites } from './support.ts';

const chunked = (body, headers = {}) => ({
  method: 'POST',
  body,
  headers: { 'transfer-encoding': 'chunked', ...headers },
});

it('gives a chunked body a length, unless buffering is off or the call is gRPC', async () => {
  const { who, a } = await startSites([
    site('h', { 'proxy-body-size': '4m' }),
    site('off', { 'proxy-request-buffering': 'off' }),
    site('snippet', { 'server-snippet': 'proxy_request_buffering off;' }),
  ]);
  await who('h.test', chunked('id=42'));
  await who('h.test', chunked(Buffer.alloc(3_000_000)));
  await who('off.test', chunked(Buffer.alloc(500_000)));
  await who('snippet.test', chunked(Buffer.alloc(500_000)));
  await who('h.test', chunked(Buffer.alloc(500_000), { 'content-type': 'application/grpc' }));
  expect(a.seen.map(({ headers }) => headers['content-length'] ?? headers['transfer-encoding'])).toEqual([
    '5',
    '3000000',
    'chunked',
    'chunked',
    'chunked',
  ]);
});

it('shows the backend nothing of a chunked body that is too long', async () => {
  const { who, a } = await startSites([site('h', { 'proxy-body-size': '1k' })]);
  expect(await who('h.test', chunked(Buffer.alloc(2000)))).toBe(413);
  expect(a.seen).toEqual([]);
});

it('sends a reply no faster than limit-rate, and says when that has no effect', async () => {
  const { get, answers, said } = await startSites([
    site('h', { 'limit-rate': '100', 'limit-rate-after': '50', 'proxy-buffering': 'on' }),
    site('unbuffered', { 'limit-rate': '1' }),
  ]);
  answers.a = () => ({ body: 'x'.repeat(200 * 1024) });
  const start = performance.now();
  expect((await get('h.test')).bytes.length).toBe(200 * 1024);
  expect(performance.now() - start).toBeGreaterThan(450);
  expect((await get('unbuffered.test')).bytes.length).toBe(200 * 1024);
  expect(said()).toEqual([expect.stringMatching(/^warning limit-rate: .*proxy-buffering/)]);
});
