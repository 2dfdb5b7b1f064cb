// Lakera Guard's API, version 2.
import { type Context, definePlugin, type Infer, type Logger, messageOf, type Reply } from '../../../sdk/index.ts';
import { checkServiceUrl, connectionFields } from '../../kit/service-call.ts';
import { answerReply, type ModelCall, type ReplyFilter } from '../call.ts';
import { failModeField } from '../fail-mode.ts';
import { objectOf, objectsIn, stringOf } from '../json.ts';
import { type Body, JSON_TYPE, type NewMessage } from '../protocols/protocol.ts';
import { objectFrom, post } from '../service.ts';
import { HeldStream, type StreamJudge } from './held-stream.ts';
import { moderationPhases } from './moderated-call.ts';
import { denyCodeField, timeoutField } from './schema.ts';
import type { Direction } from './verdict.ts';

const NAME = 'ai-lakera-guard';
const LONGEST_REPLY = 1024 * 1024;

const schema = {
  type: 'object',
  properties: {
    api_key: { description: 'Sent as a bearer token.', type: 'string', minLength: 1 },
    lakera_endpoint: {
      description: "The service's URL.",
      type: 'string',
      pattern: '^https?://',
      default: 'https://api.lakera.ai/v2/guard',
    },
    project_id: { description: 'The project whose policy applies.', type: 'string' },
    direction: { description: 'Check prompts, replies or both.', enum: ['input', 'output', 'both'], default: 'input' },
    action: {
      description: 'What is flagged is logged. `block` also refuses it.',
      enum: ['block', 'alert'],
      default: 'block',
    },
    fail_open: { description: 'Let pass what could not be judged.', type: 'boolean', default: false },
    fail_mode: failModeField,
    timeout: { ...timeoutField, default: 5000 },
    ssl_verify: connectionFields.ssl_verify,
    reveal_failure_categories: { description: 'Name the detectors in a refusal.', type: 'boolean', default: false },
    deny_code: denyCodeField,
    request_failure_message: {
      description: 'The text that refuses a prompt.',
      type: 'string',
      default: 'Request blocked by Lakera Guard',
    },
    response_failure_message: {
      description: 'The text that replaces a reply.',
      type: 'string',
      default: 'Response blocked by Lakera Guard',
    },
  },
  required: ['api_key'],
} as const;

type Config = Infer<typeof schema>;

function detectorsIn({ breakdown }: Body): string[] {
  return objectsIn(breakdown)
    .filter(({ detected, detector_type }) => detected === true && typeof detector_type === 'string')
    .map(({ detector_type, result }) => (stringOf(result) ? `${detector_type} (${result})` : `${detector_type}`));
}

/** Screens one side of one request. Its methods give the text of a denial, or nothing. */
class Screening implements StreamJudge {
  readonly #config: Config;
  readonly #log: Logger;
  readonly #ctx: Context;
  readonly #direction: Direction;

  constructor(config: Config, log: Logger, ctx: Context, direction: Direction) {
    this.#config = config;
    this.#log = log;
    this.#ctx = ctx;
    this.#direction = direction;
  }

  judge(content: string): Promise<string | undefined> {
    return this.judgeMessages([{ role: 'assistant', content }]);
  }

  async judgeMessages(given: readonly NewMessage[]): Promise<string | undefined> {
    const messages = given.filter(({ content }) => content !== '');
    if (messages.length === 0) return undefined;
    try {
      const result = await this.#ask(messages);
      if (typeof result.flagged !== 'boolean') throw new Error("the service's reply has no verdict");
      return result.flagged ? this.#onFlagged(result) : undefined;
    } catch (error) {
      return this.cannotJudge(messageOf(error));
    }
  }

  cannotJudge(cause: string): string | undefined {
    const fields = { route: this.#ctx.route?.id, direction: this.#direction, cause };
    if (this.#config.fail_open) {
      this.#log.warn(fields, 'a text could not be moderated, and passes');
      return undefined;
    }
    this.#log.error(fields, 'a text could not be moderated, so it is refused');
    return this.#config[`${this.#direction}_failure_message`];
  }

  async #ask(messages: readonly NewMessage[]): Promise<Body> {
    const { lakera_endpoint: url, api_key, project_id, timeout: timeoutMs, ssl_verify: verifyTls } = this.#config;
    const headers = { ...JSON_TYPE, Authorization: `Bearer ${api_key}` };
    const body = JSON.stringify({ messages, project_id, breakdown: true });
    const settings = { timeoutMs, verifyTls, replyLimit: LONGEST_REPLY, caller: this.#config };
    return objectFrom(await post(this.#ctx, { ...settings, url, headers, body }));
  }

  #onFlagged(result: Body): string | undefined {
    const detectors = detectorsIn(result);
    const uuid = stringOf(objectOf(result.metadata).request_uuid);
    this.#log.warn({ route: this.#ctx.route?.id, direction: this.#direction, detectors, uuid }, 'a text was flagged');
    if (this.#config.action === 'alert') return undefined;
    const message = this.#config[`${this.#direction}_failure_message`];
    if (!this.#config.reveal_failure_categories || detectors.length === 0) return message;
    return `${message}. Flagged categories: ${detectors.join(', ')}`;
  }
}

export const aiLakeraGuard = definePlugin({
  name: NAME,
  version: 0.1,
  priority: 1028,
  description: 'Refuses prompts and replies that Lakera Guard flags, such as prompt injections.',
  controlsAccess: true,
  schema,
  secretFields: ['api_key'],
  addressFields: ['lakera_endpoint'],
  check: ({ lakera_endpoint }) => checkServiceUrl('lakera_endpoint', lakera_endpoint),
  create(config, { log }) {
    const mayRefuse = config.action === 'block' || !config.fail_open;
    const refusal = (call: ModelCall, denial: string | undefined): Reply | undefined =>
      denial === undefined ? undefined : answerReply(call, config.deny_code, denial);

    function replyFilter(ctx: Context, call: ModelCall): ReplyFilter {
      const screening = new Screening(config, log, ctx, 'response');
      const { streaming } = call.protocol;
      const stream = streaming && new HeldStream(call, streaming, screening, ctx.chargeBody(), mayRefuse);
      return {
        async whole(body): Promise<Reply | undefined> {
          if (body === undefined) return refusal(call, screening.cannotJudge('the reply is not a JSON object'));
          return refusal(call, await screening.judge(call.protocol.read(body).text ?? ''));
        },
        events: stream?.filter.bind(stream),
      };
    }

    return moderationPhases(NAME, config.fail_mode, log, async (ctx, call, messages) => {
      if (config.direction !== 'input') call.filters.push(replyFilter(ctx, call));
      if (config.direction === 'output') return undefined;
      const prompt = messages.map(({ role, texts }) => ({ role, content: texts.join(' ') }));
      return refusal(call, await new Screening(config, log, ctx, 'request').judgeMessages(prompt));
    });
  },
});
