import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { formatFamily } from '../../../src/engine/state/metric-text.ts';
import { answerEvents, callOf } from '../../../src/plugins/ai/call.ts';
import { awsEvent } from '../../../src/plugins/ai/framing/aws-event-stream.ts';
import { DEAD_PORT, listen, startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { answerAsModel, CHAT, chunk, KEY, SSE, sendJson, startAiRoute, startProvider } from './support.ts';

const STREAM = { ...CHAT, stream: true };
const holdOpen = (_, response) => response.writeHead(200, SSE).write(chunk({ content: 'twelve bytes' }));
const failing = (status) => (_, response) =>
  sendJson(response, { error: { message: `failed with ${status}` } }, status);

async function start(answer = undefined, config = {}, plugins = {}, more = {}) {
  const provider = await startProvider(answer);
  const override = { ...provider.config.override, ...config.override };
  const gateway = await startAiRoute({ 'ai-proxy': { ...provider.config, ...config, override }, ...plugins }, more);
  return { ...gateway, provider, seen: provider.seen };
}

it("keeps the client's credentials and the provider's headers to itself", async () => {
  const consumers = [{ username: 'ann', plugins: { 'key-auth': { key: 'private' } } }];
  const answer = (_, response) => sendJson(response.setHeader('openai-organization', 'ours'), {});
  const { post, seen } = await start(
    answer,
    { auth: { query: { key: KEY } } },
    { 'key-auth': { header: 'x-ticket' } },
    { consumers },
  );
  const names = ['x-ticket', 'authorization', 'cookie', 'x-api-key', 'x_api_key', 'x-goog-api-key', 'x-forwarded-for'];
  const headers = { ...Object.fromEntries(names.map((name) => [name, 'private'])), 'x-title': 'shop' };
  const reply = await post('{ "prompt": "a cat" }', { path: '/v1/images?apikey=private&key=theirs&n=1', headers });
  expect(reply.headers.has('openai-organization')).toBe(false);
  expect(seen).toMatchObject([
    { url: `/v1/images?key=${KEY}&n=1`, raw: '{ "prompt": "a cat" }', headers: { 'x-title': 'shop' } },
  ]);
  expect(JSON.stringify(seen[0].headers)).not.toMatch(/private|ann|127\.0\.0\.1"|gzip/);
});

it('applies options and overrides, and always asks a stream for its usage', async () => {
  const override = {
    llm_options: { max_tokens: 5 },
    request_body: { 'openai-chat': { top_p: 1, metadata: { a: 1, b: 1 } } },
  };
  const { post, seen } = await start(undefined, { options: { model: 'set' }, override });
  await (
    await post({ ...STREAM, max_tokens: 99, metadata: { a: 0 }, stream_options: { include_usage: false } })
  ).text();
  const members = { model: 'set', max_completion_tokens: 5, top_p: 1, metadata: { a: 0, b: 1 } };
  expect(seen[0].body).toEqual({ ...STREAM, ...members, stream_options: { include_usage: true } });
});

it("refuses a bad request in the client's protocol", async () => {
  const { post, seen } = await start(undefined, { max_req_body_size: 100_000, options: { model: 'set' } });
  const refusal = async (body, path = undefined) => {
    const reply = await post(body, { path });
    return [reply.status, await reply.json()];
  };
  expect(await refusal('{')).toMatchObject([400, { error: { type: 'invalid_request_error' } }]);
  expect(await refusal(' '.repeat(100_001), '/v1/messages')).toMatchObject([
    413,
    { type: 'error', error: { type: 'request_too_large' } },
  ]);
  expect(await refusal({ messages: [7] }, '/v1/messages')).toMatchObject([400, { error: { message: /index 0/ } }]);
  expect(await refusal(CHAT, '/converse')).toEqual([
    400,
    { message: expect.stringContaining('does not support bedrock-converse') },
  ]);
  const deep = `{"messages":${'['.repeat(40_000)}${']'.repeat(40_000)}}`;
  expect(await refusal(deep)).toMatchObject([400, { error: { message: 'the request body is nested too deeply' } }]);
  expect(seen).toEqual([]);
});

it('passes an event at once, and cancels the call and charges an estimate when the client leaves', async () => {
  const { post, seen, calls, provider } = await start(
    holdOpen,
    {},
    { 'ai-rate-limiting': { limit: 1000, time_window: 1e6 } },
  );
  const reader = (await post(STREAM)).body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe(chunk({ content: 'twelve bytes' }));
  await reader.cancel();
  await expect.poll(() => seen[0].isClosed).toBe(true);
  const total_tokens = Math.ceil(seen[0].raw.length / 4) + 3;
  expect(calls).toMatchObject([{ total_tokens, tokens_estimated: 'true' }]);
  provider.answer = answerAsModel;
  expect((await post()).headers.get('x-ai-ratelimit-remaining-ai-proxy-openai')).toBe(String(1000 - total_tokens));
});

it('reads from the provider only as fast as the client does', async () => {
  const [piece, most] = [chunk({ content: 'x'.repeat(64_000) }), 1500];
  let [written, drainedAt] = [0, 0];
  const { port, seen } = await start((_, response) => {
    const pump = () => {
      drainedAt = Date.now();
      while (written++ < most) if (!response.write(piece)) return;
      response.end();
    };
    response.writeHead(200, SSE).on('drain', pump);
    pump();
  });
  const body = JSON.stringify(STREAM);
  const client = connect(port, '127.0.0.1').pause();
  onTestFinished(() => void client.destroy());
  client.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  await expect.poll(() => written > 0 && Date.now() - drainedAt > 200).toBe(true);
  expect(written).toBeLessThan(most);
  client.resume();
  await expect.poll(() => seen[0].response.writableFinished).toBe(true);
});

it.each([
  [{ max_response_bytes: 10 }, 'max_response_bytes exceeded'],
  [{ max_stream_duration_ms: 50 }, 'max_stream_duration_ms exceeded'],
  [{ timeout: 300 }, 'the provider timed out'],
])('ends a stream at %j', async (config, message) => {
  const { post, seen } = await start(holdOpen, config);
  expect(await (await post(STREAM)).text()).toContain(`{"error":{"message":"${message}"`);
  await expect.poll(() => seen.every(({ isClosed }) => isClosed)).toBe(true);
});

it('lets a filter that waits see events in order, and stop the stream', async () => {
  const access = (ctx) => {
    const call = callOf(ctx);
    const events = async (batch) => {
      await new Promise(setImmediate);
      const at = batch.findIndex((event) => call.protocol.streaming.read(event).text === ' då');
      return at < 0 ? { events: batch } : { events: [...batch.slice(0, at), ...answerEvents(call, 'No')], stop: true };
    };
    call.filters.push({ events });
  };
  const filter = { name: 'filter', version: 1, priority: 1, schema: { type: 'object' }, create: () => ({ access }) };
  const { post } = await start(undefined, {}, { filter: {} }, { plugins: [filter] });
  const text = await (await post(STREAM)).text();
  expect(text.match(/"content":"[^"]*"|DONE/g)).toEqual(['"content":"Hej"', '"content":"No"', 'DONE']);
});

it("verifies the provider's certificate unless told not to", async () => {
  const { cert, key } = await makeCertificate('provider');
  const { port } = await listen(createServer({ cert, key }, (_, response) => sendJson(response, {})));
  const override = { endpoint: `https://127.0.0.1:${port}` };
  expect((await (await start(undefined, { override })).post()).status).toBe(500);
  expect((await (await start(undefined, { override, ssl_verify: false })).post()).status).toBe(200);
});

it('signs for Bedrock, and counts its binary stream', async () => {
  const usage = { inputTokens: 7, outputTokens: 3, totalTokens: 10 };
  const bytes = Buffer.concat([
    awsEvent('contentBlockDelta', { delta: { text: 'Hej' } }).bytes,
    awsEvent('metadata', { usage }).bytes,
  ]);
  const answer = (_, response) =>
    response.writeHead(200, { 'content-type': 'application/vnd.amazon.eventstream' }).end(bytes);
  const auth = { aws: { access_key_id: 'ID', secret_access_key: 'secret' } };
  const { post, seen, calls } = await start(answer, {
    provider: 'bedrock',
    auth,
    provider_conf: { region: 'eu-west-1' },
  });
  const reply = await post({ model: 'arn:a/b', messages: [], stream: true }, { path: '/converse' });
  expect(Buffer.from(await reply.arrayBuffer())).toEqual(bytes);
  expect(seen).toMatchObject([{ url: '/model/arn%3Aa%2Fb/converse-stream', raw: '{"messages":[]}' }]);
  expect(seen[0].headers.authorization).toMatch(/^AWS4-HMAC-SHA256 Credential=ID\/\d{8}\/eu-west-1\/bedrock\/.*host/);
  expect(calls).toMatchObject([{ total_tokens: 10, tokens_estimated: 'false' }]);
});

it("gets one token for a Google service account's calls", async () => {
  const google = await startBackend({ body: '{"access_token":"granted","expires_in":3600}' });
  const private_key = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({
    type: 'pkcs8',
    format: 'pem',
  });
  const service_account_json = JSON.stringify({ client_email: 'a@b', private_key, token_uri: google.url });
  const { post, seen } = await start(undefined, { auth: { gcp: { service_account_json } } });
  await Promise.all([post(), post()]);
  expect(seen.map(({ headers }) => headers.authorization)).toEqual(['Bearer granted', 'Bearer granted']);
  expect(google.seen).toHaveLength(1);
});

it.each([false, true])('logs a summary, and prompts only if payloads is %s', async (payloads) => {
  const sink = await startBackend();
  const { post } = await start(
    undefined,
    { logging: { summaries: true, payloads } },
    { 'http-logger': { uri: sink.url, batch_max_size: 1 } },
  );
  await (await post(STREAM)).text();
  await expect.poll(() => sink.seen).toHaveLength(1);
  const line = sink.seen[0].body;
  expect(JSON.parse(line).llm_summary).toMatchObject({ model: 'asked', total_tokens: 10, stream: 'true' });
  expect([line.includes('Hello'), line.includes('Hej då'), line.includes(KEY)]).toEqual([payloads, payloads, false]);
});

it('reports tokens to Prometheus under a bounded number of models, and to a tracer', async () => {
  const collector = await startBackend();
  const plugins = { prometheus: {}, zipkin: { endpoint: collector.url, sample_ratio: 1 } };
  const { post, provider, engine, apply } = await start(undefined, {}, plugins);
  const scrape = () => engine.metrics.snapshot().map(formatFamily).join('');
  await (await post(STREAM)).text();
  await Promise.all(Array.from({ length: 59 }, (_, at) => post({ ...CHAT, model: `m${at}` })));
  const series = scrape().match(/^apisix_llm_prompt_tokens\{.*/gm);
  expect(series).toHaveLength(51);
  expect(series).toContainEqual(expect.stringMatching(/node="ai-proxy-openai".*,llm_model="other"\} 70$/));
  expect(scrape()).toMatch(/^apisix_llm_latency_count\{type="ttft",route_id="ai".*"ai_stream".*\} 1$/m);
  provider.answer = holdOpen;
  const { body } = await post(STREAM);
  expect(scrape()).toMatch(/^apisix_llm_active_connections.*"asked"\} 1$/m);
  await body.cancel();
  await expect.poll(scrape).toMatch(/^apisix_llm_active_connections.*"asked"\} 0$/m);
  apply({ routes: [] });
  await expect.poll(() => collector.seen[0]?.body).toContain('"gen_ai.usage.output_tokens":"3"');
});

async function startMulti(answers, config, instanceOf = () => ({}), plugins = {}) {
  const providers = await Promise.all(answers.map(startProvider));
  const instances = providers.map((provider, at) => provider.instance(`i${at}`, { priority: -at, ...instanceOf(at) }));
  const gateway = await startAiRoute({ 'ai-proxy-multi': { instances, ...config }, ...plugins });
  return { ...gateway, providers, tries: () => providers.map(({ seen }) => seen.length) };
}

it('falls back on the statuses that it is told to, within max_retries', async () => {
  const answers = [failing(429), failing(503), failing(402), answerAsModel];
  const all = { fallback_strategy: ['http_429', 'http_5xx'], fallback_http_statuses: [402] };
  for (const [config, status, tries] of [
    [all, 200, [1, 1, 1, 1]],
    [{ ...all, max_retries: 1 }, 503, [1, 1, 0, 0]],
    [{ fallback_strategy: 'http_5xx' }, 429, [1, 0, 0, 0]],
  ]) {
    const gateway = await startMulti(answers, config);
    expect([(await gateway.post()).status, gateway.tries()]).toEqual([status, tries]);
  }
});

it('falls back until the first event, and never after it', async () => {
  const breakAfter = (text) => (_, response) => response.writeHead(200, SSE).write(text, () => response.destroy());
  const answers = [answerAsModel, breakAfter('data: {'), breakAfter(chunk({ content: 'Hej' })), answerAsModel];
  const dead = (at) => (at === 0 ? { override: { endpoint: `http://127.0.0.1:${DEAD_PORT}` } } : {});
  const { post, tries } = await startMulti(answers, { fallback_strategy: 'http_5xx' }, dead);
  expect(await (await post(STREAM)).text()).toMatch(/^data: .*"Hej".*\n\ndata: \{"error".*\n\n$/);
  expect(tries()).toEqual([0, 1, 1, 0]);
});

it('shares by weight, and passes over an instance whose probes fail', async () => {
  const weighted = await startMulti([answerAsModel, answerAsModel], {}, (at) => ({ priority: 0, weight: at ? 1 : 3 }));
  for (let sent = 0; sent < 8; sent++) await weighted.post();
  expect(weighted.tries()).toEqual([6, 2]);

  const checks = { active: { http_path: '/health', unhealthy: { http_failures: 1 } } };
  const { post, providers } = await startMulti([failing(500), answerAsModel], {}, (at) => (at ? {} : { checks }));
  await expect.poll(async () => (await post()).status).toBe(200);
  expect(providers[0].seen.find(({ url }) => url === '/health').headers.authorization).toBe(`Bearer ${KEY}`);
});

it('moves on from a spent quota, and refuses once all are spent', async () => {
  const limits = { 'ai-rate-limiting': { limit: 20, time_window: 1e6, rejected_code: 429 } };
  const { post, calls } = await startMulti(
    [answerAsModel, answerAsModel],
    { fallback_strategy: ['rate_limiting'] },
    undefined,
    limits,
  );
  for (let sent = 0; sent < 4; sent++) await (await post(sent % 2 ? STREAM : CHAT)).text();
  expect(calls.map(({ instance }) => instance)).toEqual(['i0', 'i0', 'i1', 'i1']);
  const refusal = await post();
  expect([refusal.status, await refusal.json()]).toEqual([429, { error_msg: 'all servers tried' }]);
});

it('picks by meaning, and uses the fallback when embedding fails', async () => {
  const embedder = await startProvider(({ body }, response) =>
    sendJson(response, { data: body.input.map((text) => ({ embedding: text.includes('code') ? [2, 0] : [0, 3] })) }),
  );
  const embeddings = { provider: 'openai', model: 'e', endpoint: embedder.url, auth: {} };
  const config = { balancer: { algorithm: 'semantic' }, semantic_opts: { embeddings } };
  const { post, calls } = await startMulti([answerAsModel, answerAsModel], config, (at) => ({
    examples: [at ? 'code' : 'poems'],
  }));
  const question = { messages: [{ role: 'user', content: 'Fix my code' }] };
  await post(question);
  embedder.answer = failing(500);
  await post(question);
  expect(calls.map(({ instance }) => instance)).toEqual(['i1', 'i0']);
});

it('has a model rewrite a body, and sends nothing on if it fails', async () => {
  const [provider, backend] = [await startProvider(), await startBackend()];
  const { post } = await startAiRoute({ 'ai-request-rewrite': { ...provider.config, prompt: 'Translate' } }, backend);
  await post('Goodbye', { headers: { cookie: 'private' } });
  expect(provider.seen[0].body.messages).toEqual([
    { role: 'system', content: 'Translate' },
    { role: 'user', content: 'Goodbye' },
  ]);
  expect(provider.seen[0].headers.cookie).toBeUndefined();
  provider.answer = failing(429);
  expect((await post('Goodbye')).status).toBe(500);
  expect(backend.seen).toMatchObject([{ body: 'Hej då' }]);
});
