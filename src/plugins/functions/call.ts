// What all the plugins that answer with a function's result share.
import {
  type Context,
  callService,
  type Infer,
  type Logger,
  messageOf,
  type Reply,
  reply,
  type ServiceCall,
  type ServiceReply,
} from '../../sdk/index.ts';
import { callSettings, type connectionFields } from '../kit/service-call.ts';

const LONGEST_RESULT = 16 * 1024 * 1024;
export const UNAVAILABLE: Reply = reply(503);

export const bodySizeField = {
  type: 'integer',
  minimum: 1,
  default: 67108864,
  description: 'The most bytes of a request body to read.',
} as const;

type ConnectionOptions = Infer<{ type: 'object'; properties: typeof connectionFields }>;
type FunctionCall = Pick<ServiceCall, 'url' | 'method' | 'headers' | 'body'>;

/** A call gives `undefined` if the function does not answer. */
export function createCaller(
  options: ConnectionOptions,
  log: Logger,
): (ctx: Context, call: FunctionCall) => Promise<ServiceReply | undefined> {
  const settings = { ...callSettings(options), replyLimit: LONGEST_RESULT };
  return async (ctx, call) => {
    const charge = ctx.chargeBody('until-released');
    try {
      return await callService({ ...settings, ...call, charge });
    } catch (error) {
      log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'the function gave no answer');
      return undefined;
    } finally {
      charge.release();
    }
  };
}

export function basicAuthorization(token: string): string {
  return `Basic ${Buffer.from(token).toString('base64')}`;
}
