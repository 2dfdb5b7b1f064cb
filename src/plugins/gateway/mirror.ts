import { type Phases, type PluginScope, RequestState } from '../../sdk/index.ts';
import type { FilterOf } from '../../sdk/internal.ts';
import { type CopyHead, headersForCopy, Mirror } from '../kit/mirror.ts';
import { withQuery } from './modifiers.ts';

const TIMEOUTS = { connect: 60_000, send: 60_000, read: 60_000 };

/** A copy is of the request as it is at the filter's place, and is sent only once the request has been admitted. */
export function mirror({ upstream_id, fraction = 1 }: FilterOf<'mirror'>, scope: PluginScope): Phases {
  const upstream = scope.upstream(upstream_id);
  const copier = new Mirror(scope);
  const heads = new RequestState<CopyHead>();
  return {
    access(ctx): void {
      if (Math.random() >= fraction) return;
      const { method, rawPath, query } = ctx.request;
      const target = withQuery(rawPath, query);
      heads.set(ctx, { to: { upstream, ctx }, timeouts: TIMEOUTS, method, target, headers: headersForCopy(ctx) });
    },
    before_proxy(ctx): void {
      const head = heads.get(ctx);
      if (head) copier.copy(ctx, head);
    },
    dispose: () => copier.close(),
  };
}
