import { isObject } from '../../../../sdk/index.ts';
import { objectOf, objectsIn, parseObject, stringOf } from '../../json.ts';
import { anthropicMessages } from '../../protocols/anthropic-messages.ts';
import { chatUsage } from '../../protocols/openai-chat.ts';
import type { Body } from '../../protocols/protocol.ts';
import type { ToolNames } from './tool-names.ts';

const STOP_REASONS = new Map<unknown, string>(
  Object.entries({ length: 'max_tokens', tool_calls: 'tool_use', function_call: 'tool_use' }),
);

export const stopReasonFrom = (finishReason: unknown): string => STOP_REASONS.get(finishReason) ?? 'end_turn';

export const thinkingIn = (message: Body): string | undefined =>
  stringOf(message.reasoning_content) || stringOf(message.reasoning);

/** Anthropic counts cached tokens beside the input, and OpenAI within it. */
export function usageFrom(raw: unknown): Body {
  const { prompt = 0, completion = 0, cacheRead = 0, cacheCreation = 0 } = chatUsage(raw) ?? {};
  return {
    input_tokens: Math.max(0, prompt - cacheRead),
    output_tokens: completion,
    cache_read_input_tokens: cacheRead || undefined,
    cache_creation_input_tokens: cacheCreation || undefined,
  };
}

export function errorFrom(error: unknown, status: number): Body {
  const { type, code, message = error } = objectOf(error);
  const text = stringOf(message) ?? `the provider answered ${status}`;
  const own = stringOf(type) ?? stringOf(code);
  return own ? { type: 'error', error: { type: own, message: text } } : anthropicMessages.error(status, text);
}

export function messageFrom(reply: Body, status: number, model: string | undefined, names: ToolNames): Body {
  if (status >= 400 || reply.error) return errorFrom(reply.error ?? reply, status >= 400 ? status : 500);
  const [choice] = objectsIn(reply.choices);
  if (!isObject(choice)) throw new Error('it has no choices');
  const message = objectOf(choice.message);
  const [thinking, text] = [thinkingIn(message), stringOf(message.content)];
  const content = [
    ...(thinking ? [{ type: 'thinking', thinking, signature: '' }] : []),
    ...(text ? [{ type: 'text', text }] : []),
    ...objectsIn(message.tool_calls).map((call) => {
      const { name, arguments: input } = objectOf(call.function);
      return {
        type: 'tool_use',
        id: call.id ?? '',
        name: names.forClient(name),
        input: parseObject(stringOf(input) ?? ''),
      };
    }),
  ];
  return {
    id: reply.id,
    type: 'message',
    role: 'assistant',
    model: model ?? reply.model,
    content: content.length > 0 ? content : [{ type: 'text', text: '' }],
    stop_reason: stopReasonFrom(choice.finish_reason),
    stop_sequence: null,
    usage: usageFrom(reply.usage),
  };
}
