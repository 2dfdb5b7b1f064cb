import type { Context } from '../../sdk/context.ts';
import type { Handler } from '../../sdk/phases.ts';
import type { Reply } from '../../sdk/reply.ts';
import type { Step } from './chain.ts';

/** Exactly one of the three is called, unless the request stops while a step is waiting. */
export interface StepObserver {
  readonly isStopped: boolean;
  /** A step has not finished yet. The promise settles when it has, even if the request is over by then. */
  onStepWait?(pending: Promise<unknown>): void;
  onStepsDone(): void;
  onStepReply(reply: Reply): void;
  onStepError(plugin: string, error: unknown): void;
}

/** Runs steps until one answers. A promise appears only when a step returns one. */
export function runSteps(steps: readonly Step<Handler>[], from: number, ctx: Context, observer: StepObserver): void {
  for (let at = from; at < steps.length; at++) {
    const step = steps[at];
    let result: ReturnType<Handler>;
    try {
      result = step?.run(ctx);
    } catch (error) {
      observer.onStepError(step?.plugin ?? '', error);
      return;
    }
    if (!result) continue;
    if (result instanceof Promise) {
      observer.onStepWait?.(result);
      void resumeAfter(result, steps, at, ctx, observer);
    } else {
      observer.onStepReply(result);
    }
    return;
  }
  observer.onStepsDone();
}

async function resumeAfter(
  pending: ReturnType<Handler>,
  steps: readonly Step<Handler>[],
  at: number,
  ctx: Context,
  observer: StepObserver,
): Promise<void> {
  try {
    const reply = await pending;
    if (observer.isStopped) return;
    if (reply) observer.onStepReply(reply);
    else runSteps(steps, at + 1, ctx, observer);
  } catch (error) {
    if (!observer.isStopped) observer.onStepError(steps[at]?.plugin ?? '', error);
  }
}
