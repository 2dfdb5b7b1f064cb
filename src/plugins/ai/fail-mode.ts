// What a plugin does with a request that it cannot read. One on a consumer also sees traffic that is not for a model.
import { type Context, type Logger, type Reply, reply } from '../../sdk/index.ts';

export const failModeField = {
  description:
    'For a request that the plugin does not understand: `skip` lets it pass unchecked, `warn` also logs that, and `error` refuses it.',
  enum: ['skip', 'warn', 'error'],
  default: 'skip',
} as const;

export type FailMode = (typeof failModeField.enum)[number];

export interface Unsupported {
  /** For the log. It holds nothing that the client wrote. */
  readonly cause: string;
  readonly refusal: Reply;
}

export function applyFailMode(
  ctx: Context,
  mode: FailMode,
  log: Logger,
  { cause, refusal }: Unsupported,
): Reply | undefined {
  if (mode === 'error') return refusal;
  log[mode === 'warn' ? 'warn' : 'debug']({ route: ctx.route?.id, cause }, 'a request was skipped');
  return undefined;
}

export function withoutProxy(plugin: string): Unsupported {
  const cause = `no ai instance picked, ${plugin} plugin must be used with ai-proxy or ai-proxy-multi plugin`;
  return { cause, refusal: reply(500, cause) };
}
