// A limit that has run as a workflow's action does not run again from the route.
import { type Context, type Handler, RequestState } from '../../../sdk/index.ts';

export const LIMIT_ACTIONS = {
  'limit-count': new RequestState<boolean>(),
  'limit-conn': new RequestState<boolean>(),
};

export type LimitAction = keyof typeof LIMIT_ACTIONS;

export function unlessDelegated(plugin: LimitAction, handler: Handler): Handler {
  const hasRun = LIMIT_ACTIONS[plugin];
  return (ctx) => (hasRun.get(ctx) ? undefined : handler(ctx));
}

export function runAsAction(plugin: LimitAction, handler: Handler, ctx: Context): ReturnType<Handler> {
  const hasRun = LIMIT_ACTIONS[plugin];
  // The action of another workflow does not stand in for this one.
  hasRun.set(ctx, false);
  const result = handler(ctx);
  if (result instanceof Promise) return result.finally(() => hasRun.set(ctx, true));
  hasRun.set(ctx, true);
  return result;
}
