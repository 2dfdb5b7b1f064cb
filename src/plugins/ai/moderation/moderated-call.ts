// What every moderation plugin needs of a request before it can judge.
import { type Awaitable, type Context, type Logger, type Phases, type Reply, reply } from '../../../sdk/index.ts';
import { callOf, type ModelCall } from '../call.ts';
import { applyFailMode, type FailMode, withoutProxy } from '../fail-mode.ts';
import { promptOf, refusePrompt } from '../prompt.ts';
import { passthrough } from '../protocols/passthrough.ts';
import type { Message } from '../protocols/protocol.ts';

const NO_PROMPT_CAUSE = 'protocol passthrough cannot moderate the configured request_check_roles';
const NO_PROMPT = { cause: NO_PROMPT_CAUSE, refusal: reply(500, NO_PROMPT_CAUSE) };

type Moderate = (ctx: Context, call: ModelCall, messages: readonly Message[]) => Promise<Reply | undefined>;

/** `moderate` gets the requests to a model whose prompt can be read. `fail_mode` decides on the rest. */
export function moderationPhases(plugin: string, mode: FailMode, log: Logger, moderate: Moderate): Phases {
  return {
    access(ctx): Awaitable<Reply | undefined> {
      const call = callOf(ctx);
      if (call === undefined) return applyFailMode(ctx, mode, log, withoutProxy(plugin));
      if (call.protocol === passthrough) return applyFailMode(ctx, mode, log, NO_PROMPT);
      const prompt = promptOf(ctx);
      return 'cause' in prompt ? refusePrompt(ctx, prompt) : moderate(ctx, call, call.protocol.messages(prompt.body));
    },
  };
}
