import { ReplyError, type Request } from '../../sdk/index.ts';

/** For logging, which does without a body for which the budget has no room, where a guard would refuse the request. */
export function readIfRoom(request: Request, most: number): Promise<Buffer | undefined> {
  return request.tryReadBody(most).catch((error: unknown) => {
    if (error instanceof ReplyError && error.reply.status === 503) return undefined;
    throw error;
  });
}
