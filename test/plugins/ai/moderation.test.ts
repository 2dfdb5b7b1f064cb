import { createHmac } from 'node:crypto';
import { text as readText } from 'node:stream/consumers';
import Anthropic from '@anthropic-ai/sdk';
import fc from 'fast-check';
import OpenAI from 'openai';
import { describe, expect, it } from 'vitest';
import { awsEvent } from '../../../src/plugins/ai/framing/aws-event-stream.ts';
import { segmentsOf, TooMuchText } from '../../../src/plugins/ai/moderation/segments.ts';
import { startServer } from '../../support/backend.ts';
import { CHAT, chunk, SSE, sendJson, startAiRoute, startProvider } from './support.ts';

const SECRET = 'the-services-secret';
const REFUSED = 'Not allowed';
const ask = (content, more = {}) => ({ model: 'm', max_tokens: 9, messages: [{ role: 'user', content }], ...more });

function isSignedForAliyun(form) {
  const encode = (text) =>
    encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  const names = [...form.keys()].filter((name) => name !== 'Signature').sort();
  const statement = `POST&%2F&${encode(names.map((name) => `${name}=${encode(form.get(name))}`).join('&'))}`;
  return form.get('Signature') === createHmac('sha1', `${SECRET}&`).update(statement).digest('base64');
}

/** Stand-ins. `read` gives the texts of a well-formed call, and `answer` flags those that hold the word. */
const SERVICES = {
  'ai-aws-content-moderation': {
    config: (endpoint) => ({
      comprehend: { endpoint, region: 'eu-north-1', access_key_id: 'id', secret_access_key: SECRET },
      deny_message: REFUSED,
    }),
    replies: { check_response: true, stream_check_mode: 'realtime', stream_check_cache_size: 1 },
    read: (raw, headers) =>
      /Credential=id\/\d+\/eu-north-1\/comprehend\/.*x-amz-target/.test(headers.authorization) &&
      JSON.parse(raw).TextSegments.map(({ Text }) => Text),
    answer: (flags) => ({
      ResultList: flags.map((isBad) => ({ Toxicity: isBad ? 0.9 : 0.1, Labels: [{ Name: 'INSULT', Score: 0.3 }] })),
    }),
  },
  'ai-aliyun-content-moderation': {
    config: (endpoint) => ({ endpoint, region_id: 'r', access_key_id: 'id', access_key_secret: SECRET }),
    replies: { check_response: true, stream_check_mode: 'realtime', stream_check_cache_size: 1 },
    read(raw) {
      const form = new URLSearchParams(raw);
      return isSignedForAliyun(form) && [JSON.parse(form.get('ServiceParameters')).content];
    },
    answer: ([isBad]) => ({ Code: 200, Data: { RiskLevel: isBad ? 'high' : 'low', Advice: [{ Answer: REFUSED }] } }),
  },
  'ai-lakera-guard': {
    config: (lakera_endpoint) => ({
      lakera_endpoint,
      api_key: SECRET,
      request_failure_message: REFUSED,
      response_failure_message: REFUSED,
    }),
    replies: { direction: 'both' },
    read: (raw, headers) =>
      headers.authorization === `Bearer ${SECRET}` && JSON.parse(raw).messages.map(({ content }) => content),
    answer: (flags) => ({ flagged: flags.includes(true), breakdown: [{ detector_type: 'pii', detected: true }] }),
  },
};
const [AWS, ALIYUN, LAKERA] = Object.keys(SERVICES);

async function start(name, options = {}, proxy = {}) {
  const { config, read, answer } = SERVICES[name];
  const service = { word: 'awful', calls: [], broken: undefined };
  const { url } = await startServer(async (request, response) => {
    const texts = read(await readText(request), request.headers);
    if (!texts) return sendJson(response, {}, 403);
    service.calls.push(texts);
    sendJson(response, service.broken ?? answer(texts.map((text) => text.includes(service.word))));
  });
  const provider = await startProvider();
  const gateway = await startAiRoute({
    'ai-proxy': { ...provider.config, ...proxy },
    [name]: { ...config(url), ...options },
  });
  const openai = new OpenAI({ baseURL: `${gateway.url}/v1`, apiKey: 'x', maxRetries: 0 });
  const anthropic = new Anthropic({ baseURL: gateway.url, apiKey: 'x', maxRetries: 0 });
  const said = async (...args) => (await gateway.post(...args)).text();
  return { ...gateway, service, provider, openai, anthropic, said };
}

describe.each(Object.keys(SERVICES))('%s', (name) => {
  it("refuses a prompt in words that each client takes for the model's", async () => {
    const { openai, anthropic, provider, said } = await start(name);
    const bad = ask("an awful (it's so *bad*) thing, å+~!");
    const answers = [
      (await openai.chat.completions.create(bad)).choices[0].message.content,
      await openai.chat.completions.stream(bad).finalContent(),
      (await openai.responses.create({ input: 'awful' })).output_text,
      (await anthropic.messages.create(bad)).content[0].text,
      await anthropic.messages.stream(bad).finalText(),
      JSON.parse(await said(ask([{ text: 'awful' }]), { path: '/converse' })).output.message.content[0].text,
      JSON.parse(await said({ input: ['awful'] }, { path: '/v1/embeddings' })).error.message,
    ];
    expect([new Set(answers), provider.seen]).toEqual([new Set([REFUSED]), []]);
    expect(await said(CHAT)).toContain('Hej då');
  });

  it('withholds a reply, whole or streamed', async () => {
    const { openai, service, said, post } = await start(name, { ...SERVICES[name].replies, deny_code: 451 });
    expect(await openai.chat.completions.stream(CHAT).finalContent()).toBe('Hej då');
    service.word = 'då';
    const whole = await post(CHAT);
    expect([whole.status, await whole.json()]).toMatchObject([451, { usage: { total_tokens: 10 } }]);
    for (const path of ['/v1/chat/completions', '/v1/messages']) {
      const stream = await said(ask('Hi', { stream: true }), { path });
      expect([stream.includes(REFUSED), stream.includes('då')]).toEqual([true, false]);
    }
  });

  it('lets nothing pass that it could not judge, and logs no key or prompt', async () => {
    const { service, provider, said, log } = await start(name, SERVICES[name].replies);
    service.broken = { message: `${SECRET} Hello` };
    expect(await said(CHAT)).toMatch(/could not be moderated|Not allowed/);
    expect(provider.seen).toEqual([]);
    for (const stream of [false, true]) expect(await said(ask('', { stream }))).not.toContain('Hej');
    expect(provider.seen).toHaveLength(2);
    expect(JSON.stringify(log.lines)).toContain('could not be moderated');
    expect(JSON.stringify(log.lines)).not.toMatch(new RegExp(`${SECRET}|Hello|Hej`));
  });

  it('withholds a reply that is not JSON, and leaves an unknown request to fail_mode', async () => {
    const { provider, said, post } = await start(name, { ...SERVICES[name].replies, fail_mode: 'error' });
    provider.answer = (_, response) => response.end('awful');
    expect(await said(CHAT)).toMatch(/could not be moderated|Not allowed/);
    expect([(await post({ prompt: 'awful' }, { path: '/v1/images' })).status, provider.seen.length]).toEqual([500, 1]);
  });
});

it('chooses messages by role and mode', async () => {
  const roles = ['developer', 'user', 'assistant', 'tool', 'other'];
  const messages = roles.map((role) => ({ role, content: role }));
  for (const [name, options, text] of [
    [AWS, {}, 'developer user assistant tool other'],
    [ALIYUN, {}, 'other'],
    [ALIYUN, { request_check_mode: 'all' }, 'user other'],
    [ALIYUN, { request_check_roles: ['system', 'user', 'tool'] }, 'developer tool other'],
  ]) {
    const { said, service } = await start(name, options);
    await said({ messages });
    expect(service.calls).toEqual([[text]]);
  }
});

it("keeps to Comprehend's limits, applies a label's threshold, and bounds the calls", async () => {
  const { said, service } = await start(AWS, { request_check_length_limit: 1024 });
  expect(await said(ask(`${'ö'.repeat(10_000)} awful`))).toContain(REFUSED);
  expect(service.calls.map((texts) => Buffer.byteLength(texts.join('')))).toEqual([9216, 9216, 1574]);
  const options = { moderation_categories: { INSULT: 0.2 }, deny_message: undefined, request_check_length_limit: 4 };
  const strict = await start(AWS, options);
  expect((await strict.post(ask('x'.repeat(50_000)))).status).toBe(413);
  expect(await strict.said(CHAT)).toContain('request body exceeds INSULT threshold');
  expect(strict.service.calls).toHaveLength(1);
});

it('final_packet passes events as they come, and marks the last', async () => {
  const { post, provider, said, service } = await start(ALIYUN, { check_response: true });
  service.word = 'då';
  expect(await said(ask('Hi', { stream: true }))).toMatch(
    / då.*"total_tokens":10},"risk_level":"high"}\n\ndata: \[DONE]/s,
  );
  provider.answer = (_, response) => response.writeHead(200, SSE).write(chunk({ content: 'early' }));
  const reader = (await post(ask('Hi', { stream: true }))).body.pipeThrough(new TextDecoderStream()).getReader();
  expect((await reader.read()).value).toContain('early');
  service.broken = {};
  provider.seen.at(-1).response.end('data: [DONE]\n\n');
  expect((await reader.read()).value).toMatch(/^data: {"error".*could not be moderated/);
});

it("realtime finds a word across batches, and ends Anthropic's stream with an error", async () => {
  const { anthropic, provider } = await start(ALIYUN, SERVICES[ALIYUN].replies);
  provider.answer = (_, response) => response.writeHead(200, SSE).write(chunk({ content: 'how aw' }));
  const stream = anthropic.messages.stream(ask('Hi'));
  stream.once('text', () => provider.seen[0].response.write(chunk({ content: 'ful' })));
  await expect(stream.finalText()).rejects.toThrow(REFUSED);
  await expect.poll(() => provider.seen[0].isClosed).toBe(true);
});

describe('ai-lakera-guard', () => {
  it('only logs with alert, names detectors on request, and fails open on request', async () => {
    const alerting = await start(LAKERA, { action: 'alert' });
    expect(await alerting.said(ask('awful'))).toContain('Hej då');
    expect(JSON.stringify(alerting.log.lines)).toContain('"detectors":["pii"]');
    const open = await start(LAKERA, { fail_open: true, reveal_failure_categories: true });
    expect(await open.said(ask('awful'))).toContain('Flagged categories: pii');
    open.service.broken = {};
    expect(await open.said(ask('awful'))).toContain('Hej då');
  });

  it('withholds a stream that breaks off or is too long', async () => {
    const { said, provider } = await start(LAKERA, { direction: 'output' });
    for (const body of [
      chunk({ content: 'half' }),
      `${chunk({ content: 'half'.repeat(2 ** 20) }).repeat(5)}data: [DONE]\n\n`,
    ]) {
      provider.answer = (_, response) => response.writeHead(200, SSE).end(body);
      const stream = await said(ask('Hi', { stream: true }));
      expect([stream.includes(REFUSED), stream.includes('half')]).toEqual([true, false]);
    }
  });

  it("judges Bedrock's binary stream, and leaves a clean one as it is", async () => {
    const aws = { access_key_id: 'id', secret_access_key: 'key' };
    const bedrock = { provider: 'bedrock', auth: { aws }, provider_conf: { region: 'eu-north-1' } };
    const { post, provider, service } = await start(LAKERA, { direction: 'output' }, bedrock);
    const events = [awsEvent('contentBlockDelta', { delta: { text: 'Hej' } }), awsEvent('metadata', { usage: {} })];
    const bytes = Buffer.concat(events.map((event) => event.bytes));
    provider.answer = (_, response) =>
      response.writeHead(200, { 'content-type': 'application/vnd.amazon.eventstream' }).end(bytes);
    const received = async () =>
      Buffer.from(await (await post(ask([{ text: 'Hi' }], { stream: true }), { path: '/converse' })).arrayBuffer());
    expect(await received()).toEqual(bytes);
    service.word = 'Hej';
    const denial = await received();
    expect([denial.includes(REFUSED), denial.includes('Hej')]).toEqual([true, false]);
  });
});

it('cuts any text into whole characters within the limit, and loses none', () => {
  const texts = fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.constant(' '))).map((parts) => parts.join(''));
  fc.assert(
    fc.property(texts, fc.integer({ min: 4, max: 40 }), fc.constantFrom('bytes', 'characters'), (text, limit, unit) => {
      const segments = segmentsOf(text, limit, unit, 1000);
      expect(segments.join('')).toBe(text);
      for (const segment of segments) {
        expect(segment.isWellFormed()).toBe(true);
        expect(unit === 'bytes' ? Buffer.byteLength(segment) : [...segment].length).toBeLessThanOrEqual(limit);
      }
    }),
    { seed: 1 },
  );
  expect(segmentsOf('one two awful', 10, 'bytes', 2)).toEqual(['one two ', 'awful']);
  expect(() => segmentsOf('one two awful', 10, 'bytes', 1)).toThrow(TooMuchText);
});
