// OpenAI's Embeddings API.
import { stringsIn } from '../json.ts';
import { openAiEndUser, openAiError } from './openai.ts';
import { chatUsage } from './openai-chat.ts';
import type { Protocol } from './protocol.ts';

export const openAiEmbeddings: Protocol = {
  name: 'openai-embeddings',
  pathSuffix: '/embeddings',
  matches: (_, { input }) => input !== undefined,
  messages: ({ input }) => [{ role: 'user', texts: stringsIn([input].flat()) }],
  withMessages: (body) => body,
  promptField: 'input',
  endUser: openAiEndUser,
  read: ({ usage }) => ({ usage: chatUsage(usage) }),
  writeUsage: (prompt_tokens) => ({ prompt_tokens, total_tokens: prompt_tokens }),
  // A vector cannot say no.
  answer: ({ text }) => ({ error: { message: text, type: 'content_policy_violation' } }),
  error: openAiError,
};
