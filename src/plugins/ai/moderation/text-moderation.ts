// Moderation by a service that grades plain text, as AWS's and Aliyun's do.
import { type Context, type Logger, messageOf, type Phases, type Reply } from '../../../sdk/index.ts';
import { answerReply, type ModelCall, type ReplyFilter } from '../call.ts';
import { errorReply, type Message } from '../protocols/protocol.ts';
import { moderationPhases } from './moderated-call.ts';
import type { ModerationConfig } from './schema.ts';
import { TooMuchText } from './segments.ts';
import { finalPacketCheck, realtimeCheck, UNJUDGED_REPLY } from './stream-checks.ts';
import { CLEAN, type Direction, higherRisk, RISK_LEVELS, type Verdict } from './verdict.ts';

const RISK_VARIABLE = 'llm_content_risk_level';
const OTHER_NAMES = new Map([
  ['developer', 'system'],
  ['function', 'tool'],
]);
const ROLES = new Set(['system', 'user', 'assistant', 'tool']);

/** Rejects if it cannot judge. */
export type Judge = (ctx: Context, text: string, direction: Direction) => Promise<Verdict>;

/** A role that is unknown counts as the user's, so that a client cannot name its way past the check. */
const roleOf = ({ role }: Message): string => (ROLES.has(role) ? role : (OTHER_NAMES.get(role) ?? 'user'));

function textToCheck(messages: readonly Message[], config: ModerationConfig): string {
  const isChosen = (message: Message): boolean => config.request_check_roles.includes(roleOf(message));
  const isTurn = (message: Message): boolean => isChosen(message) && roleOf(message) !== 'system';
  const system = messages.filter((message) => isChosen(message) && !isTurn(message));
  const start = config.request_check_mode === 'all' ? 0 : messages.findLastIndex((message) => !isTurn(message)) + 1;
  return [...system, ...messages.slice(start).filter(isTurn)].flatMap(({ texts }) => texts).join(' ');
}

export function textModeration(plugin: string, config: ModerationConfig, log: Logger, judge: Judge): Phases {
  async function verdictOn(ctx: Context, text: string, direction: Direction): Promise<Verdict> {
    const { level, denial } = /\S/.test(text) ? await judge(ctx, text, direction) : CLEAN;
    const earlier = RISK_LEVELS.find((name) => name === ctx.var(RISK_VARIABLE)) ?? 'none';
    ctx.setVar(RISK_VARIABLE, higherRisk(earlier, level));
    return denial === undefined ? { level } : { level, denial: config.deny_message ?? denial };
  }

  function logFailure(ctx: Context, direction: Direction, cause: string): undefined {
    log.error({ route: ctx.route?.id, direction, cause }, 'a text could not be moderated, so it is refused');
  }

  function replyFilter(ctx: Context, call: ModelCall): ReplyFilter {
    const { protocol } = call;
    const { streaming } = protocol;
    const judgeReply = (text: string): Promise<Verdict | undefined> =>
      verdictOn(ctx, text, 'response').catch((error: unknown) => logFailure(ctx, 'response', messageOf(error)));
    return {
      async whole(body): Promise<Reply | undefined> {
        const verdict = body
          ? await judgeReply(protocol.read(body).text ?? '')
          : logFailure(ctx, 'response', 'the reply is not a JSON object');
        if (verdict === undefined) return errorReply(protocol, 500, UNJUDGED_REPLY);
        return verdict.denial === undefined ? undefined : answerReply(call, config.deny_code, verdict.denial);
      },
      events:
        streaming &&
        (config.stream_check_mode === 'realtime'
          ? realtimeCheck(call, streaming, config, judgeReply)
          : finalPacketCheck(streaming, judgeReply)),
    };
  }

  return moderationPhases(plugin, config.fail_mode, log, async (ctx, call, messages) => {
    if (config.check_response) call.filters.push(replyFilter(ctx, call));
    if (!config.check_request) return undefined;
    try {
      const { denial } = await verdictOn(ctx, textToCheck(messages, config), 'request');
      return denial === undefined ? undefined : answerReply(call, config.deny_code, denial);
    } catch (error) {
      if (error instanceof TooMuchText) return errorReply(call.protocol, 413, 'the prompt is too long to be moderated');
      logFailure(ctx, 'request', messageOf(error));
      return errorReply(call.protocol, 500, 'the prompt could not be moderated');
    }
  });
}
