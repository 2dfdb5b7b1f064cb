// Any other JSON, such as a request for an image. It goes to the client's own path.
import { openAiError } from './openai.ts';
import { chatUsage } from './openai-chat.ts';
import type { Protocol } from './protocol.ts';

export const passthrough: Protocol = {
  name: 'passthrough',
  matches: (_, body) => Object.keys(body).length > 0,
  messages: () => [],
  withMessages: (body) => body,
  read: ({ usage }) => ({ usage: chatUsage(usage) }),
  writeUsage: () => ({}),
  answer: ({ text }) => openAiError(400, text),
  error: openAiError,
};
