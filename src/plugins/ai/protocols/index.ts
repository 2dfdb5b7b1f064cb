import { anthropicMessages } from './anthropic-messages.ts';
import { bedrockConverse } from './bedrock-converse.ts';
import { openAiChat } from './openai-chat.ts';
import { openAiEmbeddings } from './openai-embeddings.ts';
import { openAiResponses } from './openai-responses.ts';
import { passthrough } from './passthrough.ts';
import type { Body, Protocol } from './protocol.ts';

/** The first that matches wins: those known by their path, then those known by their body. */
export const PROTOCOLS: readonly Protocol[] = [
  bedrockConverse,
  anthropicMessages,
  openAiResponses,
  openAiChat,
  openAiEmbeddings,
  passthrough,
];

export function detectProtocol(path: string, body: Body): Protocol | undefined {
  return PROTOCOLS.find((protocol) => protocol.matches(path, body));
}

/** For a request whose body says nothing. */
export function protocolAt(path: string): Protocol | undefined {
  return PROTOCOLS.find(({ pathSuffix }) => pathSuffix !== undefined && path.endsWith(pathSuffix));
}
