import {
  checkRegex,
  compileRegex,
  definePlugin,
  type Fault,
  type Regex,
  RegexLimitError,
  type Reply,
  reply,
  under,
} from '../../../sdk/index.ts';
import { applyFailMode, failModeField } from '../fail-mode.ts';
import { bodySizeField, readPrompt, refusePrompt } from '../prompt.ts';
import { openAiResponses } from '../protocols/openai-responses.ts';
import { passthrough } from '../protocols/passthrough.ts';
import type { Body, Protocol } from '../protocols/protocol.ts';

/** Each search is bounded, but there may be many patterns. */
const LONGEST_CHECK_MS = 1000;
const EMPTY = reply(400, { message: 'Empty request body' });
const NOT_ALLOWED = reply(400, { message: "Request doesn't match allow patterns" });
const DENIED = reply(400, { message: 'Request contains prohibited content' });
const UNCHECKED = reply(400, { message: 'Request is too long or too complex for the patterns' });
const UNKNOWN_FORMAT = {
  cause: 'the body is in no protocol that has a prompt',
  refusal: reply(400, { message: 'Request format not recognized by ai-prompt-guard' }),
};

const patterns = (description: string) =>
  ({ description, type: 'array', items: { type: 'string' }, default: [] }) as const;

function refusalOf(text: string, allowed: readonly Regex[], denied: readonly Regex[]): Reply | undefined {
  const deadline = performance.now() + LONGEST_CHECK_MS;
  const matches = (regex: Regex): boolean => {
    if (performance.now() > deadline) throw new RegexLimitError('the patterns took too long');
    return regex.test(text);
  };
  try {
    if (allowed.length > 0 && !allowed.some(matches)) return NOT_ALLOWED;
    return denied.some(matches) ? DENIED : undefined;
  } catch (error) {
    if (error instanceof RegexLimitError) return UNCHECKED;
    throw error;
  }
}

export const aiPromptGuard = definePlugin({
  name: 'ai-prompt-guard',
  version: 0.1,
  priority: 1072,
  description: 'Allows or refuses prompts by regular expressions.',
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      allow_patterns: patterns('If there are any, the text must match one.'),
      deny_patterns: patterns('The text must match none.'),
      match_all_roles: {
        description: "Check the messages of every role, and not only the user's.",
        type: 'boolean',
        default: false,
      },
      match_all_conversation_history: {
        description: 'Check every message, and not only the last that has text. It is always so in the Responses API.',
        type: 'boolean',
        default: false,
      },
      fail_mode: failModeField,
      max_req_body_size: bodySizeField,
    },
  },
  *check(config): Generator<Fault> {
    for (const field of ['allow_patterns', 'deny_patterns'] as const) {
      for (const [at, pattern] of config[field].entries()) yield* under(`${field}[${at}]`, checkRegex(pattern));
    }
  },
  create(config, { log }) {
    const allowed = config.allow_patterns.map((pattern) => compileRegex(pattern));
    const denied = config.deny_patterns.map((pattern) => compileRegex(pattern));

    function textsToCheck(protocol: Protocol, body: Body): string[] {
      const all = protocol.messages(body).filter(({ texts }) => texts.length > 0);
      const recent = config.match_all_conversation_history || protocol === openAiResponses ? all : all.slice(-1);
      return recent.flatMap(({ role, texts }) => (config.match_all_roles || role === 'user' ? texts : []));
    }

    return {
      async access(ctx): Promise<Reply | undefined> {
        const prompt = await readPrompt(ctx, config.max_req_body_size);
        if ('cause' in prompt) {
          const refusal = refusePrompt(ctx, prompt);
          if (prompt.status === 413) return refusal;
          if (!ctx.request.body?.length) return EMPTY;
          return applyFailMode(ctx, config.fail_mode, log, { cause: prompt.cause, refusal });
        }
        const { protocol = passthrough, body } = prompt;
        if (protocol === passthrough) return applyFailMode(ctx, config.fail_mode, log, UNKNOWN_FORMAT);
        const texts = textsToCheck(protocol, body);
        return texts.length > 0 ? refusalOf(texts.join(' '), allowed, denied) : undefined;
      },
    };
  },
});
