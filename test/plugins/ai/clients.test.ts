// The providers' own libraries, through the gateway.
import { readFileSync } from 'node:fs';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { startGateway } from '../../support/gateway.ts';
import { CHAT, chunk, KEY, SSE, sendJson, startAiRoute, startProvider } from './support.ts';

const SCHEMA = { type: 'object', properties: { city: { type: 'string' } } };
const QUESTION = { ...CHAT, max_tokens: 100 };

function clientsOf(url, options = {}) {
  const common = { apiKey: 'the-clients-key', maxRetries: 0, ...options };
  return {
    openai: new OpenAI({ ...common, baseURL: `${url}/v1` }),
    anthropic: new Anthropic({ ...common, baseURL: url }),
  };
}

async function start(name = 'openai', answer = undefined, more = {}) {
  const provider = await startProvider(answer);
  const gateway = await startAiRoute({ 'ai-proxy': { ...provider.config, provider: name, ...more } });
  return { provider, gateway, ...clientsOf(gateway.url) };
}

const counted = (has_tool_calls) => ({ total_tokens: 10, prompt_tokens: 7, tokens_estimated: 'false', has_tool_calls });

describe.each([false, true])('with stream %s', (isStream) => {
  it('takes the openai client through a tool call', async () => {
    const { openai, provider, gateway } = await start();
    const { completions } = openai.chat;
    const ask = (request) =>
      isStream ? completions.stream(request).finalChatCompletion() : completions.create(request);
    const request = { ...CHAT, tools: [{ type: 'function', function: { name: 'weather', parameters: SCHEMA } }] };
    const { message } = (await ask(request)).choices[0];
    expect(message.tool_calls).toMatchObject([
      { id: 'call_1', function: { name: 'weather', arguments: '{"city":"Oslo"}' } },
    ]);
    const result = { role: 'tool', tool_call_id: 'call_1', content: 'rain' };
    const second = await ask({ ...request, messages: [...CHAT.messages, message, result] });
    expect(second.choices[0].message.content).toBe('Hej då');
    expect(provider.seen[0].headers.authorization).toBe(`Bearer ${KEY}`);
    await expect.poll(() => gateway.calls).toMatchObject([counted('true'), counted('false')]);
  });

  it("serves the openai client's responses", async () => {
    const { openai, gateway } = await start();
    const request = { model: 'm', input: 'Hello', tools: [{ type: 'function', name: 'weather', parameters: SCHEMA }] };
    const response = await (isStream
      ? openai.responses.stream(request).finalResponse()
      : openai.responses.create(request));
    expect(response.output).toMatchObject([{ name: 'weather', arguments: '{"city":"Oslo"}' }]);
    await expect.poll(() => gateway.calls).toMatchObject([counted('true')]);
  });

  it.each(['anthropic', 'deepseek'])('takes the anthropic client through a tool call at %s', async (name) => {
    const { anthropic, provider, gateway } = await start(name === 'deepseek' ? 'openai-compatible' : name);
    const { messages } = anthropic;
    const ask = (request) => (isStream ? messages.stream(request).finalMessage() : messages.create(request));
    // OpenAI does not allow the dot.
    const request = { ...QUESTION, system: 'Be brief', tools: [{ name: 'sky.weather', input_schema: SCHEMA }] };
    const first = await ask(request);
    expect(first).toMatchObject({
      stop_reason: 'tool_use',
      content: [{ type: 'tool_use', id: 'call_1', name: 'sky.weather', input: { city: 'Oslo' } }],
      usage: { input_tokens: 7, output_tokens: 3 },
    });
    const result = { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'call_1', content: 'rain' }] };
    const second = await ask({
      ...request,
      messages: [...CHAT.messages, { role: 'assistant', content: first.content }, result],
    });
    expect(second).toMatchObject({ stop_reason: 'end_turn', content: [{ type: 'text', text: 'Hej då' }] });
    await expect.poll(() => gateway.calls).toMatchObject([counted('true'), counted('false')]);

    const { body, headers } = provider.seen[1];
    expect(JSON.stringify(headers)).not.toContain('the-clients-key');
    expect('anthropic-version' in headers).toBe(name === 'anthropic');
    if (name === 'anthropic') return;
    const sent = body.tools[0].function.name;
    expect(sent).toMatch(/^sky_weather_\w{8}$/);
    expect(body.messages).toEqual([
      { role: 'system', content: 'Be brief' },
      ...CHAT.messages,
      {
        role: 'assistant',
        tool_calls: [{ id: 'call_1', type: 'function', function: { name: sent, arguments: '{"city":"Oslo"}' } }],
      },
      { role: 'tool', tool_call_id: 'call_1', content: 'rain' },
    ]);
  });
});

it("converts the openai client's embeddings for Vertex AI", async () => {
  const predictions = [{ embeddings: { values: [0.5, -1], statistics: { token_count: 2 } } }];
  const provider_conf = { project_id: 'shop', region: 'europe-west1' };
  const { openai, provider } = await start('vertex-ai', (_, response) => sendJson(response, { predictions }), {
    provider_conf,
  });
  const reply = await openai.embeddings.create({ model: 'gecko', input: 'Hello' });
  expect(reply).toMatchObject({ data: [{ embedding: [0.5, -1] }], usage: { total_tokens: 2 } });
  expect(provider.seen).toMatchObject([
    {
      url: '/v1/projects/shop/locations/europe-west1/publishers/google/models/gecko:predict',
      body: { instances: [{ content: 'Hello' }] },
    },
  ]);
});

it('makes both clients throw when a stream breaks inside an event, or a provider refuses', async () => {
  const { openai, anthropic, provider } = await start('openai', (_, response) => {
    response.writeHead(200, SSE).write(`${chunk({ content: 'Hej' })}data: {"id"`, () => response.destroy());
  });
  const cause = /the connection to the provider failed/;
  await expect(openai.chat.completions.stream(CHAT).finalContent()).rejects.toThrow(cause);
  await expect(anthropic.messages.stream(QUESTION).finalText()).rejects.toThrow(cause);
  provider.answer = (_, response) => sendJson(response, { error: { message: `Wrong key: ${KEY}` } }, 401);
  await expect(anthropic.messages.create(QUESTION)).rejects.toMatchObject({
    status: 401,
    error: { type: 'error', error: { type: 'authentication_error', message: 'Wrong key: ******' } },
  });
});

it("runs the guide's manifests", async () => {
  const [gpt, spare] = [await startProvider((_, response) => sendJson(response, {}, 429)), await startProvider()];
  const [, text] = /```yaml\n(.*?)```/s.exec(readFileSync('docs/ai-gateway.md', 'utf8'));
  const objects = parseAllDocuments(text.replace('ai.example.com', 'localhost')).map((document) => document.toJS());
  objects[0].stringData['instances.gpt.override.endpoint'] = gpt.url;
  objects[0].stringData['instances.spare.override.endpoint'] = `${spare.url}/v1/chat/completions`;
  const apiVersion = 'gateway.networking.k8s.io/v1';
  const listeners = [{ name: 'http', protocol: 'HTTP', port: 80 }];
  const gateway = await startGateway([
    {
      apiVersion,
      kind: 'GatewayClass',
      metadata: { name: 'portico' },
      spec: { controllerName: 'portico.dev/gateway-controller' },
    },
    { apiVersion, kind: 'Gateway', metadata: { name: 'edge' }, spec: { gatewayClassName: 'portico', listeners } },
    ...objects,
  ]);
  expect(gateway.problems()).toEqual([]);
  const url = `http://localhost:${gateway.port}`;
  const { openai } = clientsOf(url, { apiKey: 'ann-key' });
  const anthropic = new Anthropic({ baseURL: url, apiKey: null, authToken: 'ann-key' });
  expect(await openai.chat.completions.stream(CHAT).finalContent()).toBe('Hej då');
  const { data, response } = await anthropic.messages.create(QUESTION).withResponse();
  expect(data).toMatchObject({ model: 'deepseek-chat', content: [{ text: 'Hej då' }] });
  expect(response.headers.get('x-ai-1-ratelimit-remaining')).toBe('99990');
  expect([gpt, spare].map(({ seen }) => seen[1].headers.authorization)).toEqual([
    'Bearer sk-openai-key',
    'Bearer sk-deepseek-key',
  ]);
  await expect(clientsOf(url).openai.chat.completions.create(CHAT)).rejects.toMatchObject({ status: 401 });
});
