import { expect, it } from 'vitest';
import { compileCost } from '../../../src/plugins/ai/ai-rate-limiting/cost-expression.ts';
import { DEAD_PORT } from '../../support/backend.ts';
import { startPortico } from '../../support/portico.ts';
import { CHAT, startAiRoute, startProvider } from './support.ts';

it.each([
  ['a + b * 2 - missing', 11],
  ['(a + b) / 2 - 1 - 1', 1.5],
  ['-a ^ 2 + 2 ^ 3 ^ 2', 503],
  ['math.max(a, b, 1e1) + ceil(.5) + -1 % a', 13],
  ['constructor + __proto__', 0],
])('computes %s', (text, cost) => {
  expect(compileCost(text)({ a: 3, b: 4 })).toBe(cost);
});

it.each(['a +', 'a b', '(a', 'os.exit()', 'constructor(1)', 'math.pi', '"a"'])('refuses %s', (text) => {
  expect(() => compileCost(text)).toThrow(/unexpected|ends too early/);
});

it('keeps a budget for each consumer, by an expression', async () => {
  const { config } = await startProvider();
  const consumers = ['ann', 'bob'].map((key) => ({ username: key, plugins: { 'key-auth': { key } } }));
  const rules = [{ key: '$consumer_name', count: 30, time_window: 1e6, header_prefix: 'User' }];
  const limits = { rules, limit_strategy: 'expression', cost_expr: 'prompt_tokens + 4 * completion_tokens' };
  const { post } = await startAiRoute(
    { 'key-auth': {}, 'ai-proxy': config, 'ai-rate-limiting': limits },
    { consumers },
  );
  const seen = [];
  for (const apikey of ['ann', 'ann', 'ann', 'bob']) {
    const { status, headers } = await post(CHAT, { headers: { apikey } });
    seen.push(`${status} ${headers.get('x-ai-user-ratelimit-remaining')}`);
  }
  expect(seen).toEqual(['200 30', '200 11', '503 0', '200 30']);
});

it.each([
  [false, 500],
  [true, 200],
])('without Redis and with allow_degradation %s, answers %i', async (allow_degradation, status) => {
  const { config } = await startProvider();
  const redis = { policy: 'redis', redis_host: '127.0.0.1', redis_port: DEAD_PORT, allow_degradation };
  const { post } = await startAiRoute({
    'ai-proxy': config,
    'ai-rate-limiting': { limit: 1, time_window: 1, ...redis },
  });
  expect((await post()).status).toBe(status);
});

it('counts exactly across threads', { timeout: 120_000 }, async () => {
  const { config } = await startProvider();
  const plugins = { 'ai-proxy': config, 'ai-rate-limiting': { limit: 410, time_window: 1e6 } };
  const portico = await startPortico({
    documents: { routes: [{ id: 'ai', uri: '/*', plugins }] },
    args: ['--workers', '3'],
  });
  const ask = (stream) => portico.send({ method: 'POST', body: JSON.stringify({ ...CHAT, stream }) });
  await Promise.all(Array.from({ length: 40 }, (_, at) => ask(at % 2 === 0)));
  expect((await ask()).headers['x-ai-ratelimit-remaining-ai-proxy-openai']).toBe('10');
  expect((await ask()).status).toBe(503);
});
