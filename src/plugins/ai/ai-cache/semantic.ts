// Turns a request into a query for similar ones.
import type { Context } from '../../../sdk/index.ts';
import { objectsIn } from '../json.ts';
import { type Body, JSON_TYPE, textsOf } from '../protocols/protocol.ts';
import { embeddingFrom, post } from '../service.ts';
import { digest, requestDigest } from './key.ts';
import type { SemanticConfig } from './schema.ts';
import type { Query } from './vector-index.ts';

const LONGEST_REPLY = 1024 * 1024;

const isText = ({ content }: Body): boolean =>
  typeof content === 'string' || (Array.isArray(content) && textsOf(content).length === content.length);

export class Embedder {
  /** Names the space that its vectors are in. */
  readonly model: string;
  readonly #match: SemanticConfig['match'];
  readonly #embed: (ctx: Context, input: string) => Promise<number[]>;

  constructor({ match, embedding: { openai, azure_openai } }: SemanticConfig) {
    const service = openai ?? azure_openai;
    if (service === undefined) throw new Error('semantic.embedding names no service');
    const { endpoint: url, api_key, dimensions, timeout: timeoutMs, ssl_verify: verifyTls } = service;
    const headers = { ...JSON_TYPE, ...(openai ? { Authorization: `Bearer ${api_key}` } : { 'api-key': api_key }) };
    const call = { url, headers, timeoutMs, verifyTls, replyLimit: LONGEST_REPLY, caller: this };
    const options = { model: openai?.model, dimensions };
    this.model = digest([url, options]).slice(0, 16);
    this.#match = match;
    this.#embed = async (ctx, input) =>
      embeddingFrom(await post(ctx, { ...call, body: JSON.stringify({ ...options, input }) }));
  }

  /** For Chat Completions. Nothing unless the question is text alone, since a vector would miss an image. */
  async queryFor(ctx: Context, scope: string, body: Body): Promise<Query | undefined> {
    const messages = objectsIn(body.messages);
    const question = messages.filter(({ role }) => !this.#ignores(role)).slice(-this.#match.message_countback);
    const text = question.flatMap(({ content }) => textsOf(content)).join('\n');
    if (text === '' || !question.every(isText)) return undefined;
    const embedded = new Set(question);
    const context = messages.map((message) => (embedded.has(message) ? { ...message, content: undefined } : message));
    const partition = requestDigest(scope, { ...body, messages: context });
    const startedAt = performance.now();
    try {
      return { partition, vector: Float32Array.from(await this.#embed(ctx, text)) };
    } finally {
      ctx.setVar('ai_cache_embedding_latency', Math.round(performance.now() - startedAt));
    }
  }

  #ignores(role: unknown): boolean {
    if (role === 'system' || role === 'developer') return this.#match.ignore_system_prompts;
    if (role === 'assistant') return this.#match.ignore_assistant_prompts;
    return role === 'tool' && this.#match.ignore_tool_prompts;
  }
}
