import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { formatFamily } from '../../src/engine/state/metric-text.ts';
import {
  answerAsModel,
  CHAT,
  chunk,
  event,
  SSE,
  sendJson,
  startAiRoute,
  startProvider,
  withPost,
} from '../plugins/ai/support.ts';
import { extension, gateway, gatewayClass, route } from '../support/apisix-gateway.ts';
import { DEAD_PORT } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';
import { alpha, custom } from '../support/objects.ts';
import { ask, startRedis } from './support/redis.ts';
import { startRediSearch } from './support/redisearch.ts';

let redis;
beforeAll(async () => {
  redis = await startRedis();
});
afterAll(() => redis.stop());
beforeEach(() => ask(redis.port, 'flushall'));

const keys = (pattern = 'ai-cache:l1:*') => ask(redis.port, 'keys', pattern);
const stored = (count, pattern = undefined) => expect.poll(() => keys(pattern)).toHaveLength(count);
const saying = (content, ...before) => ({ model: 'm', messages: [...before, { role: 'user', content }] });

function withStatus(running) {
  const status = async (...args) => {
    const response = await running.post(...args);
    await response.text();
    return response.headers.get('x-ai-cache-status');
  };
  return { ...running, status };
}

async function start(config = {}, plugins = {}, more = {}) {
  const provider = await startProvider();
  const all = { 'ai-proxy': provider.config, 'ai-cache': { ...redis.fields, ...config }, ...plugins };
  return { ...withStatus(await startAiRoute(all, more)), provider };
}

it('replays whole and streamed replies to the official clients', async () => {
  const { url, provider } = await start({ exact: { ttl: 500 } });
  const openai = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'x' });
  const anthropic = new Anthropic({ baseURL: url, apiKey: 'x' });
  const request = { ...CHAT, max_tokens: 9 };
  const round = async () => [
    (await openai.chat.completions.create(request)).choices[0].message.content,
    await openai.chat.completions.stream(request).finalContent(),
    (await openai.responses.create({ input: 'Hello' })).output_text,
    (await anthropic.messages.create(request)).content[0].text,
    await anthropic.messages.stream(request).finalText(),
  ];
  expect(await round()).toEqual(Array(5).fill('Hej då'));
  await stored(5);
  expect([await round(), provider.seen.length]).toEqual([Array(5).fill('Hej då'), 5]);
  expect(await ask(redis.port, 'ttl', (await keys())[0])).toSatisfy((ttl) => ttl > 0 && ttl <= 500);
});

it('reads version 1 of an entry, whatever the order of members, and no other version', async () => {
  const { status, post } = await start({ bypass_on: [{ header: 'x-fresh', equals: '1' }] });
  await status(CHAT);
  await stored(1);
  const [key] = await keys();
  await ask(redis.port, 'set', key, '{"version":1,"format":"json","body":"{\\"old\\":true}","createdAt":1}');
  const hit = await post({ messages: [{ content: 'Hello', role: 'user' }], model: 'asked' });
  expect([await hit.json(), Number(hit.headers.get('x-ai-cache-age')) > 1e9]).toEqual([{ old: true }, true]);
  expect(await status(CHAT, { headers: { 'x-fresh': '1' } })).toBe('BYPASS');
  await ask(redis.port, 'set', key, '{"version":2,"format":"json","body":"{}","createdAt":1}');
  expect([await status(CHAT), await status({ ...CHAT, temperature: 1 })]).toEqual(['MISS', 'MISS']);
});

const consumers = ['ann', 'bob'].map((key) => ({ username: key, plugins: { 'key-auth': { key } } }));

it.each([
  ['consumers', {}, 'apikey', 'MISS'],
  ['consumers', { include_consumer: false }, 'apikey', 'HIT'],
  ['bearers', {}, 'authorization', 'MISS'],
  ['teams', { include_vars: ['http_x_team'] }, 'x-team', 'MISS'],
])('between %s with %j', async (_, cache_key, header, expected) => {
  const { status } = await start({ cache_key }, header === 'apikey' ? { 'key-auth': {} } : {}, { consumers });
  const as = (name) => status(CHAT, { headers: { [header]: name } });
  await as('ann');
  await stored(1);
  expect([await as('ann'), await as('bob')]).toEqual(['HIT', expected]);
});

it('shares between an ApisixRoute and an HTTPRoute on request, but never between namespaces', async () => {
  const provider = await startProvider();
  const plugins = (share_across_routes) => [
    { name: 'ai-proxy', config: provider.config },
    { name: 'ai-cache', config: { ...redis.fields, cache_key: { share_across_routes } } },
  ];
  const apisixRoute = (id, shares) =>
    custom('ApisixRoute', id, { http: [{ name: 'a', match: { paths: [`/${id}`] }, plugins: plugins(shares) }] });
  const rule = { matches: [{ path: { value: '/http' } }], filters: [extension('cache')] };
  const { status } = withStatus(
    withPost(
      await startGateway([
        ...['a/first', 'a/second', 'b/first'].map((id) => apisixRoute(id, true)),
        apisixRoute('a/own', false),
        gatewayClass,
        gateway('a/edge'),
        route('HTTPRoute', 'a/http', 'edge', [rule]),
        alpha('PluginConfig', 'a/cache', { plugins: plugins(true) }),
      ]),
    ),
  );
  await status(CHAT, { path: '/a/first' });
  await stored(1);
  const statuses = ['/a/second', '/http', '/a/own', '/b/first'].map((path) => status(CHAT, { path }));
  expect(await Promise.all(statuses)).toEqual(['HIT', 'HIT', 'MISS', 'MISS']);
});

it('stores no failure, broken stream, long reply or refusal', async () => {
  const lakera = await startProvider(({ raw }, response) => sendJson(response, { flagged: raw.includes('awful') }));
  const guard = { 'ai-lakera-guard': { lakera_endpoint: lakera.url, api_key: 'k', direction: 'both' } };
  const { status, provider } = await start({ max_cache_body_size: 1000 }, guard);
  const stream =
    (...events) =>
    (_, response) =>
      response.writeHead(200, SSE).end(events.join(''));
  for (const answer of [
    (_, response) => sendJson(response, {}, 500),
    (_, response) => sendJson(response, { error: { message: 'busy' } }),
    (_, response) => sendJson(response, { padding: 'x'.repeat(1000) }),
    (_, response) => sendJson(response, { choices: [{ message: { content: 'awful' } }] }),
    stream(chunk({ content: 'half' }), event({ usage: {} })),
    stream(event({ error: { message: 'busy' } }), 'data: [DONE]\n\n'),
    stream(chunk({ content: 'awful' }), 'data: [DONE]\n\n'),
  ]) {
    provider.answer = answer;
    expect(await status(CHAT)).toBe('MISS');
  }
  expect(await status(saying('awful'))).toBe('MISS');
  provider.answer = answerAsModel;
  expect(await status(CHAT)).toBe('MISS');
  await stored(1);
});

it('asks the model while Redis is down', async () => {
  const { post } = await start({ redis_port: DEAD_PORT });
  expect(await (await post(CHAT)).text()).toContain('Hej då');
});

async function startSemantic(redis_port) {
  const vectors = { cat: [1, 0], kitten: [2, 0.2], car: [0, 1] };
  const embedder = await startProvider(({ body }, response) =>
    sendJson(response, { data: [{ embedding: vectors[body.input] }] }),
  );
  const embedding = { openai: { endpoint: embedder.url, model: 'e', api_key: 'k' } };
  const semantic = { embedding, vector_search: { redis: {} } };
  return { ...(await start({ redis_port, layers: ['exact', 'semantic'], semantic }, { prometheus: {} })), embedder };
}

it('finds a similar question, in the same context and for the same caller', async () => {
  const search = await startRediSearch(redis.port);
  const { status, post, embedder, engine } = await startSemantic(search.port);
  await status(saying('cat'));
  await status({ ...saying('cat'), stream: true });
  await stored(2, 'ai-cache:l2:*');
  expect(await ask(redis.port, 'ttl', (await keys('ai-cache:l2:*'))[0])).toBeGreaterThan(3600);
  expect(embedder.seen[0]).toMatchObject({
    headers: { authorization: 'Bearer k' },
    body: { model: 'e', input: 'cat' },
  });
  const similarity = async () => (await post(saying('kitten'))).headers.get('x-ai-cache-similarity');
  expect([await similarity(), await similarity()]).toEqual(['0.9950', null]);
  const streamed = await post({ ...saying('kitten'), stream: true });
  expect([streamed.headers.get('x-ai-cache-status'), await streamed.text()]).toEqual([
    'HIT',
    expect.stringMatching(/DONE/),
  ]);
  const misses = [
    await status(saying('car')),
    await status(saying('kitten'), { headers: { authorization: 'other' } }),
    await status(saying('kitten', { role: 'system', content: 'Be rude' })),
    await status(saying([{ type: 'text', text: 'kitten' }, { type: 'image_url' }])),
    await status(saying('no vector')),
  ];
  expect(misses).toEqual(Array(5).fill('MISS'));
  const scrape = engine.metrics.snapshot().map(formatFamily).join('');
  expect(scrape).toMatch(/^apisix_ai_cache_hits_total{layer="exact".*} 1$/m);
  expect(scrape).toMatch(/^apisix_ai_cache_hits_total{layer="semantic".*"ai_stream".*} 1$/m);
  expect(scrape).toMatch(/^apisix_ai_cache_misses_total.*"ai_chat".*} 6$/m);
  expect(scrape).toMatch(/^apisix_ai_cache_embedding_latency_count.*"ai_stream".*} 2$/m);
});

it('keeps the exact layer on a Redis that has no search, and logs why', async () => {
  const { status, log } = await startSemantic(redis.port);
  await status(saying('cat'));
  await stored(1, '*');
  expect([await status(saying('cat')), await status(saying('kitten'))]).toEqual(['HIT', 'MISS']);
  expect(JSON.stringify(log.lines)).toContain('unknown command');
});
