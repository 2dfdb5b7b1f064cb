// One thread's figures by route and by backend, until the main thread takes them.
import type { Context } from '../../sdk/context.ts';
import { Counts, type CountsBatch } from './counts.ts';
import { FailureLog, type RequestFailure } from './failures.ts';

export interface FinishedRequest extends Context {
  /** The plugin that threw, if one did. */
  readonly faultyPlugin: string | undefined;
}

export interface StatsBatch {
  /** Requests that matched no route have the empty id. */
  routes: CountsBatch;
  backends: CountsBatch;
  failures: RequestFailure[];
}

/** What a plugin threw may quote the request or a secret, so that stays in the log. */
function causeOf({ response: { source, status }, proxy, faultyPlugin }: FinishedRequest): string {
  if (faultyPlugin !== undefined) return `the plugin ${faultyPlugin} failed; see the log`;
  if (proxy.status === status) return `the backend answered ${status}`;
  if (source === 'plugin') return `a plugin answered ${status}`;
  return proxy.failure ?? (status === 500 ? 'an internal error; see the log' : `Portico answered ${status}`);
}

export class StatsRecorder {
  readonly #routes = new Counts();
  readonly #backends = new Counts();
  #failures = new FailureLog();

  count(ctx: FinishedRequest, status: number, elapsed: number): void {
    const { proxy } = ctx;
    const route = ctx.route?.id ?? '';
    const upstream = proxy.tries > 0 || proxy.failure !== undefined ? proxy.upstream?.id : undefined;
    const waited = proxy.headerTime ?? proxy.responseTime ?? 0;
    // How long a WebSocket stays open is no latency.
    this.#routes.add(route, status, status === 101 ? waited : elapsed);
    if (upstream !== undefined) this.#backends.add(upstream, proxy.status ?? status, waited);
    if (status >= 500)
      this.#failures.add({
        route,
        status,
        cause: causeOf(ctx),
        count: 1,
        time: Date.now(),
        upstream,
        node: proxy.node,
      });
  }

  take(): StatsBatch {
    const failures = this.#failures.all();
    this.#failures = new FailureLog();
    return { routes: this.#routes.take(), backends: this.#backends.take(), failures };
  }
}
