import type { Handler } from '../../sdk/index.ts';

const BODY_BYTES = 1024 * 1024;

/** Reads up to 1 MiB of the body first if any of `readers` needs it. A longer body counts as absent. */
export function withBody(readers: readonly ({ needsBody: boolean } | undefined)[], handler: Handler): Handler {
  if (!readers.some((reader) => reader?.needsBody)) return handler;
  return async (ctx) => {
    await ctx.request.tryReadBody(BODY_BYTES);
    return handler(ctx);
  };
}
