import { type Context, definePlugin, RequestState } from '../../sdk/index.ts';
import { timerMs } from '../../sdk/internal.ts';

interface Pace {
  /** In `ctx.elapsed`. */
  readonly startedAt: number;
  bytes: number;
  timer: NodeJS.Timeout | undefined;
}

export const limitRate = definePlugin({
  name: 'limit-rate',
  version: 0.1,
  priority: 90,
  description: 'Bandwidth throttling: limits the speed at which each response is sent.',
  schema: {
    type: 'object',
    properties: {
      rate: { description: 'Bytes a second.', type: 'integer', minimum: 1 },
      after: { description: 'How many bytes go at full speed first.', type: 'integer', minimum: 0, default: 0 },
    },
    required: ['rate'],
  },
  create({ rate, after }) {
    const paces = new RequestState<Pace>();

    function begin(ctx: Context): Pace {
      const pace: Pace = { startedAt: ctx.elapsed, bytes: 0, timer: undefined };
      paces.set(ctx, pace);
      ctx.defer(() => clearTimeout(pace.timer));
      return pace;
    }

    return {
      delayed_body_filter(ctx, chunk) {
        const pace = paces.get(ctx) ?? begin(ctx);
        pace.bytes += chunk.length;
        // As in nginx, the first second's share goes at once.
        const wait = pace.startedAt + ((pace.bytes - after - rate) / rate) * 1000 - ctx.elapsed;
        if (wait < 1) return undefined;
        return new Promise<void>((resolve) => {
          pace.timer = setTimeout(resolve, timerMs(wait));
        });
      },
    };
  },
});
