// Takes a request as far as the router and the plan, and no further.
import type { Entity } from '../../model/entity.ts';
import type { Context } from '../../sdk/context.ts';
import type { Downstream } from '../io/downstream.ts';
import { Exchange } from '../proxy/exchange.ts';
import { type Candidate, NEEDS_BODY } from '../router/router.ts';
import type { Services } from '../services.ts';
import type { CompiledRoute } from '../table/plan.ts';
import type { Table } from '../table/table.ts';
import type { VirtualHost } from '../table/virtual-host.ts';
import { traceBackends, type UpstreamLookup } from './backends.ts';
import { failedCondition, madeOf, missOf, nearest, traceRoute, whyOutranked, wouldFit } from './misses.ts';
import { tracePlugins } from './plugins.ts';
import { type ExplainQuestion, incomingOf } from './question.ts';
import type { Miss, Trace, TracedListener } from './trace.ts';

export interface ExplainRequest {
  question: ExplainQuestion;
  /** The routes of specs that are not being served, since an earlier spec is. */
  withheld: readonly Entity<'routes'>[];
}

interface Explainable {
  gateway: Services;
  upstream: UpstreamLookup;
}

const MOST_MISSES = 50;
const ignore = (): undefined => undefined;
const NOBODY: Downstream = {
  inviteBody: ignore,
  writeInterim: ignore,
  onConnectionClose: ignore,
  writeHead: ignore,
  write: () => true,
  end: ignore,
  abort: ignore,
  upgrade: ignore,
};

function findWinnerAndMisses(
  table: Table,
  virtualHost: VirtualHost,
  ctx: Context,
  withheld: ExplainRequest['withheld'],
): [Candidate<CompiledRoute> | undefined, Miss[]] {
  const misses = new Map<string, Miss>();
  const note = (miss: Miss): void => void (misses.has(miss.id) || misses.set(miss.id, miss));
  const found = virtualHost.match(ctx, false, (candidate, requirement) =>
    note(missOf(candidate, 'condition', `the request fails: ${requirement}`)),
  );
  const winner = found === NEEDS_BODY ? undefined : found;
  if (winner) {
    for (const candidate of virtualHost.fitting(ctx.request.host, ctx.request.path)) {
      const failed = failedCondition(candidate, ctx);
      if (failed === undefined) note(missOf(candidate, 'outranked', whyOutranked(winner, candidate)));
      else note(missOf(candidate, 'condition', `the request fails: ${failed}`));
    }
    misses.delete(winner.route.entity.id);
  }
  const withHosts = (entity: Entity<'routes'>): { entity: Entity<'routes'>; serviceHosts?: readonly string[] } => ({
    entity,
    serviceHosts: table.serviceHostsOf(entity),
  });
  for (const candidate of wouldFit(table.disabledRoutes().map(withHosts), ctx))
    note(missOf(candidate, 'disabled', 'it is disabled'));
  for (const candidate of wouldFit(withheld.map(withHosts), ctx)) {
    if (candidate.route.entity.id === winner?.route.entity.id) continue;
    note(missOf(candidate, 'withheld', 'its newest spec would fit, but the last good one serves'));
  }
  const routers = winner ? [] : [virtualHost.router, virtualHost.beside].filter((router) => router !== undefined);
  return [winner, [...misses.values(), ...routers.flatMap((router) => nearest(router, ctx, new Set(misses.keys())))]];
}

function traceListener(listener: Entity<'listeners'>): TracedListener {
  const { protocol, external_port: port, hostname = '' } = listener.value;
  return { ...madeOf(listener), protocol, port, hostname };
}

export function traceRequest({ gateway, upstream }: Explainable, { question, withheld }: ExplainRequest): Trace {
  const { table } = gateway;
  const ctx = new Exchange(gateway, incomingOf(question, gateway.trustedProxies), NOBODY);
  const { method, scheme, host, path, query, clientAddress: client, isValid } = ctx.request;
  const request = { method, scheme, host, path, query, client };
  if (!isValid) {
    const refusal = { status: 400, cause: 'the host or the path is malformed' };
    return { request, refusal, misses: [], omittedMisses: 0, plugins: [], backends: [] };
  }

  const virtualHost = table.listeners.selectByUrl(ctx.connection, host, (one) => one.match(ctx, false) !== undefined);
  const [winner, misses] = findWinnerAndMisses(table, virtualHost, ctx, withheld);
  const plan = table.planFor(winner?.route, virtualHost);
  const { closed } = plan.chain;
  const listener = virtualHost.listenerOf(winner?.route);
  const refusal = virtualHost.refusalOf(ctx.request, ctx.connection.tls);
  const isUnproven = refusal !== undefined || (listener !== undefined && virtualHost.tls?.guards(listener.id));
  const refusals = [
    refusal?.kind === 'other-listener' && { status: 421, cause: refusal.cause },
    isUnproven && { status: 400, cause: 'the host asks for a client certificate, and this request has none' },
    closed !== undefined && { status: plan.closedStatus, cause: closed },
    !winner && { status: 404, cause: 'no route matches' },
  ];
  return {
    request,
    refusal: refusals.find(Boolean) || undefined,
    listener: listener && traceListener(listener),
    route: winner && traceRoute(winner),
    misses: misses.slice(0, MOST_MISSES),
    omittedMisses: Math.max(misses.length - MOST_MISSES, 0),
    plugins: closed === undefined ? tracePlugins(plan, ctx) : [],
    backends: winner && closed === undefined ? traceBackends(winner.route, plan, upstream) : [],
  };
}
