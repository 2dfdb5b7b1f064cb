import type { Context, Reply } from '../../sdk/index.ts';
import { timerMs } from '../../sdk/internal.ts';

const MOST_PAUSED = 10_000;

let paused = 0;

/** Waits, or stops waiting when the client leaves. Gives `refusal` at once if too many on this thread are waiting. */
export function pause(ctx: Pick<Context, 'defer'>, ms: number, refusal: Reply): Promise<undefined> | Reply | undefined {
  if (ms < 1) return undefined;
  if (paused >= MOST_PAUSED) return refusal;
  paused++;
  return new Promise((resolve) => {
    let isOver = false;
    const end = (): void => {
      if (isOver) return;
      isOver = true;
      paused--;
      clearTimeout(timer);
      resolve(undefined);
    };
    const timer = setTimeout(end, timerMs(ms));
    ctx.defer(end);
  });
}
