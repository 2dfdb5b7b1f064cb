// OpenAI's Responses API.
import { randomUUID } from 'node:crypto';
import { isObject } from '../../../sdk/index.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { sse, typedEvent } from '../framing/sse.ts';
import { countOf, objectOf, objectsIn, parseObject, stringOf, stringsIn } from '../json.ts';
import { openAiEndUser, openAiError, unixTime } from './openai.ts';
import {
  type Answer,
  type Body,
  joined,
  type Message,
  type NewMessage,
  type Protocol,
  type Reading,
  systemMessage,
  textsOf,
  type Usage,
} from './protocol.ts';

/** Each holds the whole response, with its usage. */
const ENDINGS = new Set(['response.completed', 'response.incomplete', 'response.failed']);

function usageOf(raw: unknown): Usage | undefined {
  if (!isObject(raw)) return undefined;
  const [prompt, completion] = [countOf(raw.input_tokens), countOf(raw.output_tokens)];
  return {
    prompt,
    completion,
    total: countOf(raw.total_tokens) || prompt + completion,
    cacheRead: countOf(objectOf(raw.input_tokens_details).cached_tokens),
    cacheCreation: 0,
    reasoning: countOf(objectOf(raw.output_tokens_details).reasoning_tokens),
    raw,
  };
}

function messageOf(item: unknown): Message {
  if (!isObject(item)) return { role: 'user', texts: stringsIn([item]) };
  const { role, type, content, text, output } = item;
  const implied = output !== undefined ? 'tool' : type === 'function_call' ? 'assistant' : 'user';
  return { role: stringOf(role) ?? implied, texts: textsOf(content ?? text ?? output) };
}

function withMessages(body: Body, before: readonly NewMessage[], after: readonly NewMessage[]): Body {
  const lines = (...texts: unknown[]): string => stringsIn(texts).join('\n');
  const [first, last] = [before.map(({ content }) => content), after.map(({ content }) => content)];
  const changed = { ...body };
  if (first.length > 0) changed.instructions = lines(...first, body.instructions);
  if (last.length === 0) return changed;
  changed.input = Array.isArray(body.input)
    ? [...body.input, { type: 'message', role: 'user', content: lines(...last) }]
    : lines(body.input, ...last);
  return changed;
}

function read({ output, usage }: Body): Reading {
  const items = objectsIn(output);
  return {
    text: joined(items.flatMap(({ type, content }) => (type === 'message' ? textsOf(content) : []))),
    usage: usageOf(usage),
    hasToolCalls: items.some(({ type }) => type === 'function_call'),
  };
}

function readEvent({ type, data }: StreamEvent): Reading {
  if (type === 'response.output_text.delta') return { text: stringOf(parseObject(data).delta) };
  return ENDINGS.has(type) ? { ...read(objectOf(parseObject(data).response)), text: undefined } : {};
}

function partsOf({ text, model, usage }: Answer): Record<'part' | 'item' | 'response', Body> {
  const part = { type: 'output_text', text, annotations: [] };
  const item = { id: randomUUID(), type: 'message', status: 'completed', role: 'assistant', content: [part] };
  const head = { id: randomUUID(), object: 'response', created_at: unixTime(), status: 'completed' };
  return { part, item, response: { ...head, model, output: [item], usage } };
}

function answerEvents(answer: Answer): StreamEvent[] {
  const { part, item, response } = partsOf(answer);
  const place = { item_id: item.id, output_index: 0, content_index: 0 };
  return Object.entries({
    created: { response: { ...response, status: 'in_progress', output: [], usage: null } },
    'output_item.added': { output_index: 0, item: { ...item, status: 'in_progress', content: [] } },
    'content_part.added': { ...place, part: { ...part, text: '' } },
    'output_text.delta': { ...place, delta: answer.text },
    'output_text.done': { ...place, text: answer.text },
    'content_part.done': { ...place, part },
    'output_item.done': { output_index: 0, item },
    completed: { response },
  }).map(([name, members], sequence_number) => typedEvent(`response.${name}`, { ...members, sequence_number }));
}

export const openAiResponses: Protocol = {
  name: 'openai-responses',
  pathSuffix: '/v1/responses',
  // A stored prompt or conversation needs no `input`.
  matches: (path) => path.endsWith('/v1/responses'),
  messages: ({ instructions, input = [] }) => [
    ...systemMessage(textsOf(instructions)),
    ...[input].flat().map(messageOf),
  ],
  withMessages,
  promptField: 'input',
  endUser: openAiEndUser,
  read,
  writeUsage: (input_tokens, output_tokens) => ({
    input_tokens,
    output_tokens,
    total_tokens: input_tokens + output_tokens,
  }),
  answer: (answer) => partsOf(answer).response,
  error: openAiError,
  streaming: {
    framing: sse,
    isNotable: ({ type }) => ENDINGS.has(type),
    read: readEvent,
    isLast: ({ type }) => type === 'response.completed',
    answer: answerEvents,
    error: (status, message) => typedEvent('error', { code: null, message, ...openAiError(status, message) }),
  },
};
