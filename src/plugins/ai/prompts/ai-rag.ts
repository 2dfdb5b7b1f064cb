import {
  type Context,
  definePlugin,
  messageOf,
  type Reply,
  ReplyError,
  reply,
  type ServiceReply,
} from '../../../sdk/index.ts';
import { MASK } from '../../kit/masking.ts';
import { checkServiceUrl } from '../../kit/service-call.ts';
import { objectOf, writeJson } from '../json.ts';
import { bodySizeField, readPrompt, refusePrompt, writePrompt } from '../prompt.ts';
import { detectProtocol } from '../protocols/index.ts';
import { openAiChat } from '../protocols/openai-chat.ts';
import { type Body, JSON_TYPE } from '../protocols/protocol.ts';
import { embeddingFrom, post } from '../service.ts';

const TIMEOUT_MS = 60_000;
const EMBEDDINGS = 'embeddings_provider.azure_openai';
const SEARCH = 'vector_search_provider.azure_ai_search';
const NO_QUERY = { status: 400, cause: 'ai_rag.embeddings.input and ai_rag.vector_search.fields must be strings' };
const FAILED = { status: 500, cause: 'the documents for the prompt could not be retrieved' };

interface Service {
  readonly endpoint: string;
  readonly api_key: string;
}

const service = (description: string) =>
  ({
    description,
    type: 'object',
    properties: {
      endpoint: { description: 'The whole URL, with its `api-version`.', type: 'string' },
      api_key: { description: 'Sent as `api-key`.', type: 'string' },
    },
    required: ['endpoint', 'api_key'],
  }) as const;

/** A service's refusal goes to the client, who wrote the query. It may quote the key. */
function relayed({ status, body }: ServiceReply, { api_key }: Service): Reply {
  if (status < 400) throw new Error(`the service answered ${status}`);
  return reply(status, api_key === '' ? body : body.toString().replaceAll(api_key, MASK));
}

export const aiRag = definePlugin({
  name: 'ai-rag',
  version: 0.1,
  priority: 1060,
  description: 'Adds to a prompt the documents that a vector search finds for it.',
  schema: {
    type: 'object',
    properties: {
      embeddings_provider: {
        description: 'What turns the query into a vector.',
        type: 'object',
        properties: { azure_openai: service('An embeddings deployment of Azure OpenAI.') },
        required: ['azure_openai'],
        maxProperties: 1,
      },
      vector_search_provider: {
        description: 'What finds the documents.',
        type: 'object',
        properties: { azure_ai_search: service('An index of Azure AI Search.') },
        required: ['azure_ai_search'],
        maxProperties: 1,
      },
      ssl_verify: { description: "Verify the services' certificates.", type: 'boolean', default: true },
    },
    required: ['embeddings_provider', 'vector_search_provider'],
  },
  secretFields: [`${EMBEDDINGS}.api_key`, `${SEARCH}.api_key`],
  addressFields: [`${EMBEDDINGS}.endpoint`, `${SEARCH}.endpoint`],
  check: (config) => [
    ...checkServiceUrl(`${EMBEDDINGS}.endpoint`, config.embeddings_provider.azure_openai.endpoint),
    ...checkServiceUrl(`${SEARCH}.endpoint`, config.vector_search_provider.azure_ai_search.endpoint),
  ],
  create(config, { log }) {
    const embedder = config.embeddings_provider.azure_openai;
    const index = config.vector_search_provider.azure_ai_search;

    function ask(ctx: Context, { endpoint, api_key }: Service, question: Body): Promise<ServiceReply> {
      const call = { url: endpoint, headers: { ...JSON_TYPE, 'api-key': api_key }, body: writeJson(question) };
      return post(ctx, { ...call, timeoutMs: TIMEOUT_MS, verifyTls: config.ssl_verify, caller: config });
    }

    async function retrieve(ctx: Context, embeddings: Body, fields: string): Promise<string | Reply> {
      const embedded = await ask(ctx, embedder, embeddings);
      if (embedded.status !== 200) return relayed(embedded, embedder);
      const vectorQueries = [{ kind: 'vector', vector: embeddingFrom(embedded), fields }];
      const found = await ask(ctx, index, { vectorQueries });
      return found.status === 200 ? found.body.toString() : relayed(found, index);
    }

    return {
      async access(ctx): Promise<Reply | undefined> {
        const prompt = await readPrompt(ctx, bodySizeField.default);
        if ('cause' in prompt) return refusePrompt(ctx, prompt);
        const { ai_rag: query, ...body } = prompt.body;
        const embeddings = objectOf(objectOf(query).embeddings);
        const { fields } = objectOf(objectOf(query).vector_search);
        if (typeof embeddings.input !== 'string' || typeof fields !== 'string') return refusePrompt(ctx, NO_QUERY);
        try {
          const content = await retrieve(ctx, embeddings, fields);
          if (typeof content !== 'string') return content;
          const protocol = detectProtocol(ctx.request.path, body) ?? openAiChat;
          writePrompt(ctx, protocol.withMessages(body, [], [{ role: 'user', content }]));
          return undefined;
        } catch (error) {
          if (error instanceof ReplyError) throw error;
          log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'documents could not be retrieved');
          return refusePrompt(ctx, FAILED);
        }
      },
    };
  },
});
