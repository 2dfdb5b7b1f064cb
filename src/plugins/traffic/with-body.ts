import { type Handler, withBody as withBodyIf } from '../../sdk/index.ts';

/** Reads up to 1 MiB of the body first if any of `readers` needs it. A longer body counts as absent. */
export function withBody(readers: readonly ({ needsBody: boolean } | undefined)[], handler: Handler): Handler {
  const isNeeded = readers.some((reader) => reader?.needsBody);
  return withBodyIf(isNeeded, handler);
}
