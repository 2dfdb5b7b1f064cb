// Any other JSON, such as a request for an image. It goes to the client's own path, and its tokens are not counted.
import { openAiError } from './openai.ts';
import type { Protocol } from './protocol.ts';

export const passthrough: Protocol = {
  name: 'passthrough',
  matches: (_, body) => Object.keys(body).length > 0,
  messages: () => [],
  withMessages: (body) => body,
  read: () => ({}),
  writeUsage: () => ({}),
  answer: ({ text }) => openAiError(400, text),
  error: openAiError,
};
