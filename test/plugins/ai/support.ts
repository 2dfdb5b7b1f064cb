// Stand-ins for providers, written from their published formats. No test calls a real one.
import { text } from 'node:stream/consumers';
import { startServer } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';

export const KEY = 'sk-the-gateways-own-key';
export const SSE = { 'content-type': 'text/event-stream' };
export const CHAT = { model: 'asked', messages: [{ role: 'user', content: 'Hello' }] };

export const event = (data, name = undefined) => `${name ? `event: ${name}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
const typed = (type, members = {}) => event({ type, ...members }, type);
export const chunk = (delta, finish_reason = null) =>
  event({
    id: 'c',
    object: 'chat.completion.chunk',
    created: 1,
    model: 'm',
    choices: [{ index: 0, delta, finish_reason }],
  });
export const sendJson = (response, body, status = 200) =>
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));

/** Each model calls the first tool if there is one and no result yet. Otherwise it greets. It always uses 7 + 3 tokens. */
function chat({ tools, messages, stream, stream_options }) {
  const usage = { prompt_tokens: 7, completion_tokens: 3, total_tokens: 10 };
  const name = messages.at(-1).role === 'tool' ? undefined : tools?.[0].function.name;
  const call = (args) => ({ index: 0, id: 'call_1', type: 'function', function: { name, arguments: args } });
  const finish_reason = name ? 'tool_calls' : 'stop';
  const message = name ? { content: null, tool_calls: [call('{"city":"Oslo"}')] } : { content: 'Hej då' };
  const choices = [{ index: 0, message: { role: 'assistant', ...message }, finish_reason }];
  if (!stream) return { id: 'c', object: 'chat.completion', created: 1, model: 'm', choices, usage };
  const deltas = name
    ? [{ tool_calls: [call('{"city"')] }, { tool_calls: [{ index: 0, function: { arguments: ':"Oslo"}' } }] }]
    : [{ content: 'Hej' }, { content: ' då' }];
  return [
    ...[{ role: 'assistant' }, ...deltas].map((delta) => chunk(delta)),
    chunk({}, finish_reason),
    stream_options?.include_usage ? event({ id: 'c', choices: [], usage }) : '',
    'data: [DONE]\n\n',
  ];
}

function messages({ tools, messages, stream }) {
  const name = messages.at(-1).content[0].type === 'tool_result' ? undefined : tools?.[0].name;
  const block = name
    ? { type: 'tool_use', id: 'call_1', name, input: { city: 'Oslo' } }
    : { type: 'text', text: 'Hej då' };
  const stop_reason = name ? 'tool_use' : 'end_turn';
  const head = { id: 'msg', type: 'message', role: 'assistant', model: 'm' };
  if (!stream) return { ...head, content: [block], stop_reason, usage: { input_tokens: 7, output_tokens: 3 } };
  const delta = name
    ? { type: 'input_json_delta', partial_json: '{"city":"Oslo"}' }
    : { type: 'text_delta', text: 'Hej då' };
  return [
    typed('message_start', { message: { ...head, content: [], usage: { input_tokens: 7, output_tokens: 1 } } }),
    typed('content_block_start', { index: 0, content_block: { ...block, ...(name ? { input: {} } : { text: '' }) } }),
    typed('ping'),
    typed('content_block_delta', { index: 0, delta }),
    typed('content_block_stop', { index: 0 }),
    typed('message_delta', { delta: { stop_reason }, usage: { output_tokens: 3 } }),
    typed('message_stop'),
  ];
}

function responses({ tools, stream }) {
  const item = tools
    ? { type: 'function_call', call_id: 'call_1', name: tools[0].name, arguments: '{"city":"Oslo"}' }
    : { type: 'message', role: 'assistant', content: [{ type: 'output_text', text: 'Hej då' }] };
  const usage = { input_tokens: 7, output_tokens: 3, total_tokens: 10 };
  const response = { id: 'resp', object: 'response', status: 'completed', output: [item], usage };
  if (!stream) return response;
  return [
    typed('response.created', { response: { ...response, output: [], usage: null } }),
    typed('response.completed', { response }),
  ];
}

const MODELS = { '/v1/chat/completions': chat, '/v1/messages': messages, '/v1/responses': responses };

export function answerAsModel({ url, body }, response) {
  const reply = MODELS[url.split('?')[0]](body);
  if (!Array.isArray(reply)) return sendJson(response, reply);
  response.writeHead(200, SSE);
  // Cut without regard to events or characters.
  const bytes = Buffer.from(reply.join(''));
  for (let at = 0; at < bytes.length; at += 37) response.write(bytes.subarray(at, at + 37));
  response.end();
}

/** Records each request in `seen`. Assign `answer` to change what it does. */
export async function startProvider(answer = answerAsModel) {
  const seen = [];
  const { url } = await startServer(async (request, response) => {
    const raw = await text(request);
    const one = {
      url: request.url,
      headers: request.headers,
      raw,
      body: raw && JSON.parse(raw),
      response,
      isClosed: false,
    };
    response.on('close', () => Object.assign(one, { isClosed: true }));
    seen.push(one);
    provider.answer(one, response);
  });
  const config = {
    provider: 'openai',
    auth: { header: { Authorization: `Bearer ${KEY}` } },
    override: { endpoint: url },
  };
  const provider = {
    url,
    seen,
    answer,
    config,
    instance: (name, more = {}) => ({ name, weight: 1, ...config, ...more }),
  };
  return provider;
}

export function withPost(gateway) {
  const url = `http://127.0.0.1:${gateway.port}`;
  const post = (body = CHAT, { path = '/v1/chat/completions', headers = {}, signal = undefined } = {}) =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
      signal,
    });
  return { ...gateway, url, post };
}

const LOGGED = ['total_tokens', 'prompt_tokens', 'has_tool_calls', 'tokens_estimated', 'model', 'instance'];

/** One route with no upstream. `calls` gets the `llm_*` variables of each request that has ended. */
export async function startAiRoute(plugins, more = {}) {
  const calls = [];
  const log = (ctx) => void calls.push(Object.fromEntries(LOGGED.map((name) => [name, ctx.var(`llm_${name}`)])));
  const recorder = { name: 'recorder', version: 1, priority: 1, schema: { type: 'object' }, create: () => ({ log }) };
  const route = { id: 'ai', uri: '/*', plugins: { ...plugins, recorder: {} }, upstream: more.upstream };
  const gateway = await startGateway(
    { routes: [route], consumers: more.consumers },
    { plugins: [recorder, ...(more.plugins ?? [])] },
  );
  return { ...withPost(gateway), calls };
}
