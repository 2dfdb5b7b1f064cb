// Anthropic's Messages API.
import { randomUUID } from 'node:crypto';
import { isObject } from '../../../sdk/index.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { sse, sseEvent, typedEvent } from '../framing/sse.ts';
import { countOf, listOf, objectOf, objectsIn, parseObject, stringOf } from '../json.ts';
import {
  type Answer,
  type Body,
  joined,
  type NewMessage,
  type Protocol,
  type Reading,
  splitSystem,
  splitToolResults,
  systemMessage,
  textsOf,
  type Usage,
} from './protocol.ts';

const NOTABLE = new Set(['message_start', 'content_block_start', 'message_delta']);
const ERROR_TYPES: Readonly<Record<number, string>> = {
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
};

function usageOf(raw: unknown): Usage | undefined {
  if (!isObject(raw)) return undefined;
  const [prompt, completion] = [countOf(raw.input_tokens), countOf(raw.output_tokens)];
  const [cacheRead, cacheCreation] = [countOf(raw.cache_read_input_tokens), countOf(raw.cache_creation_input_tokens)];
  return { prompt, completion, total: prompt + completion, cacheRead, cacheCreation, reasoning: 0, raw };
}

const toolResultOf = ({ type, content }: Body): string[] | undefined =>
  type === 'tool_result' ? textsOf(content) : undefined;

/** The API has no system role among the messages. */
function withMessages(body: Body, before: readonly NewMessage[], after: readonly NewMessage[]): Body {
  const [[systemBefore, first], [systemAfter, last]] = [splitSystem(before), splitSystem(after)];
  const changed = { ...body, messages: [...first, ...listOf(body.messages), ...last] };
  if (systemBefore.length + systemAfter.length === 0) return changed;
  const block = ({ content }: { content: string }): Body => ({ type: 'text', text: content });
  const own = typeof body.system === 'string' && body.system ? [block({ content: body.system })] : listOf(body.system);
  return { ...changed, system: [...systemBefore.map(block), ...own, ...systemAfter.map(block)] };
}

function readEvent({ data }: StreamEvent): Reading {
  const { delta, content_block, message, usage } = parseObject(data);
  return {
    text: stringOf(objectOf(delta).text),
    usage: usageOf(usage ?? objectOf(message).usage),
    hasToolCalls: objectOf(content_block).type === 'tool_use',
  };
}

function message({ text, model, usage }: Answer): Body {
  const head = { id: randomUUID(), type: 'message', role: 'assistant', model };
  return { ...head, content: [{ type: 'text', text }], stop_reason: 'end_turn', stop_sequence: null, usage };
}

function error(status: number, message: string): Body {
  const type = ERROR_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error');
  return { type: 'error', error: { type, message } };
}

export const anthropicMessages: Protocol = {
  name: 'anthropic-messages',
  pathSuffix: '/v1/messages',
  matches: (path) => path.endsWith('/v1/messages'),
  messages: ({ system, messages }) => [
    ...systemMessage(textsOf(system)),
    ...objectsIn(messages).flatMap((each) => splitToolResults(each, toolResultOf)),
  ],
  withMessages,
  promptField: 'messages',
  endUser: ({ metadata }) => stringOf(objectOf(metadata).user_id),
  read: ({ content, usage }) => ({
    text: joined(textsOf(content)),
    usage: usageOf(usage),
    hasToolCalls: objectsIn(content).some(({ type }) => type === 'tool_use'),
  }),
  writeUsage: (input_tokens, output_tokens) => ({ input_tokens, output_tokens }),
  answer: message,
  error,
  streaming: {
    framing: sse,
    isNotable: ({ type }) => NOTABLE.has(type),
    read: readEvent,
    isLast: ({ type }) => type === 'message_stop',
    answer: (answer) => [
      typedEvent('message_start', { message: { ...message(answer), content: [], stop_reason: null } }),
      typedEvent('content_block_start', { index: 0, content_block: { type: 'text', text: '' } }),
      typedEvent('content_block_delta', { index: 0, delta: { type: 'text_delta', text: answer.text } }),
      typedEvent('content_block_stop', { index: 0 }),
      typedEvent('message_delta', { delta: { stop_reason: 'end_turn', stop_sequence: null }, usage: answer.usage }),
      typedEvent('message_stop'),
    ],
    error: (status, text) => sseEvent(error(status, text), 'error'),
  },
};
