import { definePlugin, type Fault, messageOf, type Problem, type Reply, reply } from '../../sdk/index.ts';
import { bodySizeField } from './prompt.ts';
import { bedrockConverse } from './protocols/bedrock-converse.ts';
import { openAiChat } from './protocols/openai-chat.ts';
import { ProviderClient } from './providers/client.ts';
import { checkProvider, endpointField, keyFields, providerFields } from './providers/schema.ts';
import { providerNamed } from './providers/table.ts';
import { connectionFields } from './proxy/schema.ts';

const USUAL_CONNECTIONS = 256;
const NO_BODY = reply(400, { error_msg: 'the request has no body to rewrite' });
const TOO_LONG = reply(400, { error_msg: 'the request body is longer than max_req_body_size' });
const FAILED = reply(500, { error_msg: 'the request could not be rewritten' });

export const aiRequestRewrite = definePlugin({
  name: 'ai-request-rewrite',
  version: 0.1,
  priority: 1073,
  description: "Has an LLM rewrite a request's body before the backend gets it.",
  schema: {
    type: 'object',
    properties: {
      prompt: { description: "The system prompt. The request's body is the user's message.", type: 'string' },
      provider: providerFields.provider,
      auth: { ...providerFields.auth, properties: keyFields },
      options: providerFields.options,
      override: { description: 'Changes to the address.', type: 'object', properties: { endpoint: endpointField } },
      timeout: {
        description: 'Milliseconds for the whole call.',
        type: 'integer',
        minimum: 1,
        maximum: 60000,
        default: 30000,
      },
      max_req_body_size: { ...bodySizeField, description: 'The longest request body in bytes, up to 64 MiB.' },
      ...connectionFields,
      keepalive_pool: {
        ...connectionFields.keepalive_pool,
        description: 'Connections that a thread can keep: this number or 256, whichever is larger.',
      },
    },
    required: ['prompt', 'provider', 'auth'],
  },
  secretFields: ['auth.header', 'auth.query'],
  addressFields: ['override.endpoint'],
  *check(config): Generator<Fault | Problem> {
    const { provider, override } = config;
    if (override?.endpoint !== undefined || typeof providerNamed(provider)?.host === 'string')
      yield* checkProvider(config);
    else yield { field: 'override.endpoint', cause: `is required for the provider ${provider}` };
  },
  create(config, scope) {
    const client = new ProviderClient(config, scope);
    const protocol = client.apis[openAiChat.name] ? openAiChat : bedrockConverse;
    const keepAlive = config.keepalive && { connections: Math.max(config.keepalive_pool, USUAL_CONNECTIONS) };
    const settings = { timeoutMs: config.timeout, verifyTls: config.ssl_verify, keepAlive };
    const system = { role: 'system', content: config.prompt };
    return {
      async access(ctx): Promise<Reply | undefined> {
        const body = await ctx.request.tryReadBody(config.max_req_body_size);
        if (!body?.length) return body ? NO_BODY : TOO_LONG;
        const question = protocol.withMessages(
          { stream: false },
          [system],
          [{ role: 'user', content: body.toString() }],
        );
        try {
          const { text } = protocol.read(await client.ask(protocol, question, settings, ctx));
          if (text === undefined) throw new Error("the provider's reply has no text");
          ctx.request.setBody(text);
          return undefined;
        } catch (error) {
          scope.log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'a request could not be rewritten');
          return FAILED;
        }
      },
    };
  },
});
