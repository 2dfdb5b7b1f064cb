import type { Context } from '../../sdk/context.ts';
import type { Handler } from '../../sdk/phases.ts';
import type { Reply } from '../../sdk/reply.ts';
import type { Step } from './chain.ts';

/** Hears of a step that answers or throws, unless the request stops while the step is waiting. */
export interface StepObserver {
  readonly isStopped: boolean;
  /** A step has not finished yet. The promise settles when it has, even if the request is over by then. */
  onStepWait?(pending: Promise<unknown>): void;
  onStepReply(reply: Reply): void;
  onStepError(error: unknown, plugin: string): void;
}

/**
 * Runs steps until one answers. If none does, `next` is called as a method of the observer, which spares each request
 * a closure. A promise appears only when a step returns one.
 */
export function runSteps<Observer extends StepObserver>(
  steps: readonly Step<Handler>[],
  ctx: Context,
  observer: Observer,
  next: (this: Observer) => void,
  from = 0,
): void {
  for (let at = from; at < steps.length; at++) {
    const step = steps[at];
    let result: ReturnType<Handler>;
    try {
      result = step?.run(ctx);
    } catch (error) {
      observer.onStepError(error, step?.plugin ?? '');
      return;
    }
    if (!result) continue;
    if (result instanceof Promise) {
      observer.onStepWait?.(result);
      void resumeAfter(result, steps, ctx, observer, next, at);
    } else {
      observer.onStepReply(result);
    }
    return;
  }
  next.call(observer);
}

async function resumeAfter<Observer extends StepObserver>(
  pending: ReturnType<Handler>,
  steps: readonly Step<Handler>[],
  ctx: Context,
  observer: Observer,
  next: (this: Observer) => void,
  at: number,
): Promise<void> {
  try {
    const reply = await pending;
    if (observer.isStopped) return;
    if (reply) observer.onStepReply(reply);
    else runSteps(steps, ctx, observer, next, at + 1);
  } catch (error) {
    if (!observer.isStopped) observer.onStepError(error, steps[at]?.plugin ?? '');
  }
}
