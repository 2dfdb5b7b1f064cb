// OpenAI's Chat Completions API, which most providers speak.
import { randomUUID } from 'node:crypto';
import { isObject } from '../../../sdk/index.ts';
import { sse, sseEvent } from '../framing/sse.ts';
import { countOf, listOf, objectOf, objectsIn, parseObject, stringOf } from '../json.ts';
import { openAiEndUser, openAiError, unixTime } from './openai.ts';
import { type Answer, type Body, type Protocol, type Reading, textsOf, type Usage } from './protocol.ts';

export const DONE = '[DONE]';
const NOTABLE = /"(?:usage"\s*:\s*\{|tool_calls"\s*:\s*\[)/;

export function chatUsage(raw: unknown): Usage | undefined {
  if (!isObject(raw)) return undefined;
  const [prompt, completion] = [countOf(raw.prompt_tokens), countOf(raw.completion_tokens)];
  const details = objectOf(raw.prompt_tokens_details);
  return {
    prompt,
    completion,
    total: countOf(raw.total_tokens) || prompt + completion,
    // The second is DeepSeek's.
    cacheRead: countOf(details.cached_tokens ?? raw.prompt_cache_hit_tokens),
    cacheCreation: countOf(details.cache_creation_input_tokens),
    reasoning: countOf(objectOf(raw.completion_tokens_details).reasoning_tokens),
    raw,
  };
}

function read({ choices, usage }: Body, member: 'message' | 'delta'): Reading {
  const messages = objectsIn(choices).map((choice) => objectOf(choice[member]));
  const texts = messages.flatMap(({ content }) => textsOf(content));
  return {
    text: texts.length > 0 ? texts.join(member === 'message' ? ' ' : '') : undefined,
    usage: chatUsage(usage),
    hasToolCalls: messages.some(({ tool_calls }) => listOf(tool_calls).length > 0),
  };
}

function completion({ text, model, usage }: Answer, object: string, member: 'message' | 'delta'): Body {
  const choice = { index: 0, [member]: { role: 'assistant', content: text }, finish_reason: 'stop' };
  return { id: randomUUID(), object, created: unixTime(), model, choices: [choice], usage };
}

export const openAiChat: Protocol = {
  name: 'openai-chat',
  pathSuffix: '/chat/completions',
  matches: (_, { messages }) => Array.isArray(messages),
  messages: ({ messages }) =>
    objectsIn(messages).map(({ role, content }) => ({ role: stringOf(role) ?? 'user', texts: textsOf(content) })),
  withMessages: (body, before, after) => ({ ...body, messages: [...before, ...listOf(body.messages), ...after] }),
  promptField: 'messages',
  endUser: openAiEndUser,
  // A stream reports its usage only on request.
  prepare: (body) =>
    body.stream ? { ...body, stream_options: { ...objectOf(body.stream_options), include_usage: true } } : body,
  read: (reply) => read(reply, 'message'),
  writeUsage: (prompt_tokens, completion_tokens) => ({
    prompt_tokens,
    completion_tokens,
    total_tokens: prompt_tokens + completion_tokens,
  }),
  answer: (answer) => completion(answer, 'chat.completion', 'message'),
  error: openAiError,
  streaming: {
    framing: sse,
    isNotable: ({ data }) => NOTABLE.test(data),
    read: ({ data }) => (data === DONE ? {} : read(parseObject(data), 'delta')),
    isLast: ({ data }) => data === DONE,
    answer: (answer) => [sseEvent(completion(answer, 'chat.completion.chunk', 'delta')), sseEvent(DONE)],
    error: (status, message) => sseEvent(openAiError(status, message)),
  },
};
