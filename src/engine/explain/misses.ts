// The routes that came close to a request, and why each lost.
import type { Entity } from '../../model/entity.ts';
import { decidingRule } from '../../model/precedence.ts';
import type { Context } from '../../sdk/context.ts';
import type { HostSet } from '../router/host-table.ts';
import { type Candidate, type Routable, Router } from '../router/router.ts';
import type { Made, Miss, MissKind, TracedRoute } from './trace.ts';

type Any = Candidate<Routable>;

const MOST_NEAREST = 5;
const KIND_NAMES = {
  exact: 'an exact path',
  parameters: 'a path with parameters',
  prefix: 'a prefix',
  regex: 'a regex',
} as const;

export function madeOf({ kind, id, origin }: Pick<Entity, 'kind' | 'id' | 'origin'>): Made {
  return { kind, id, origin: { kind: origin.kind, namespace: origin.namespace, name: origin.name } };
}

export function traceRoute({ route: { entity }, host, pattern }: Any): TracedRoute {
  const { priority = 0, closed } = entity.value;
  return { ...madeOf(entity), host, path: pattern.text, priority, closed };
}

export const missOf = (candidate: Any, verdict: MissKind, reason: string): Miss => ({
  ...traceRoute(candidate),
  verdict,
  reason,
});

export function failedCondition({ conditions }: Any, ctx: Context): string | undefined {
  const failed = conditions.find((condition) => !condition.test(ctx));
  return failed && (failed.explain(ctx) ?? 'a condition');
}

function whyOlderWins({ origin: won }: Entity, { origin: lost }: Entity): string {
  if (won.createdAt !== lost.createdAt) return 'it ties, and the older object wins';
  const isSameObject = won.namespace === lost.namespace && won.name === lost.name;
  return isSameObject ? 'it ties, and the earlier rule wins' : 'it ties, and the first by namespace and name wins';
}

export function whyOutranked(winner: Any, loser: Any): string {
  const [won, lost] = [winner.route.entity, loser.route.entity];
  const [ours, theirs] = [winner.pattern, loser.pattern];
  switch (decidingRule(winner, loser)) {
    case 'last-resort':
      return 'a default backend is tried after every other route';
    case 'host':
      return `the host ${winner.host} is more specific than ${loser.host || 'any host'}`;
    case 'regex':
      if (ours.kind === 'exact' && !ours.implied) return 'an exact path comes before a regex';
      return (ours.length ?? ours.text.length) > (theirs.length ?? theirs.text.length)
        ? 'beside a regex, the path with the longer text comes first'
        : 'it ties, and the older rule wins';
    case 'path-kind':
      return `${KIND_NAMES[ours.kind]} comes before ${KIND_NAMES[theirs.kind]}`;
    case 'path':
      return ours.kind === 'regex'
        ? 'beside a regex, the path with the longer text comes first'
        : `the path ${ours.text} is more specific than ${theirs.text}`;
    case 'priority':
      return `its priority ${lost.value.priority ?? 0} is below ${won.value.priority ?? 0}`;
    case 'exact-path':
      return 'an Exact path comes before a Prefix';
    case 'specificity':
      return won.value.grpc
        ? 'a longer service or method comes first, and then more headers'
        : 'a match with a method comes first, then one with more headers, then one with more query parameters';
    case 'age':
      return whyOlderWins(won, lost);
  }
}

/** Of routes that are not being served, those whose host and path would fit. */
export function wouldFit(
  routes: Iterable<{ entity: Entity<'routes'>; serviceHosts?: readonly string[] | undefined }>,
  { request }: Context,
): Any[] {
  const router = new Router<Routable>();
  for (const { entity, serviceHosts } of routes) {
    try {
      // Conditions are left out: they may be what is wrong with it.
      const { vars, filter_func, headers, query, remote_addr, remote_addrs, status, ...value } = entity.value;
      router.set({ entity: { ...entity, value } }, serviceHosts);
    } catch {
      // A path that cannot be compiled fits nothing.
    }
  }
  return router.fitting(request.host, request.path);
}

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function sharedEnd(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a.at(-1 - length) === b.at(-1 - length)) length++;
  return length;
}

function best(candidates: readonly Any[], likeness: (candidate: Any) => number): Any[] {
  const scored = candidates.map((candidate) => ({ candidate, score: likeness(candidate) }));
  const byRoute = new Map<string, Any>();
  for (const { candidate } of scored.sort((a, b) => b.score - a.score)) {
    if (byRoute.size === MOST_NEAREST) break;
    if (!byRoute.has(candidate.route.entity.id)) byRoute.set(candidate.route.entity.id, candidate);
  }
  return [...byRoute.values()];
}

/** The closest paths on the request's host, and the closest hosts that have its path. */
export function nearest(router: Router<Routable>, { request: { host, path } }: Context, known: Set<string>): Miss[] {
  const covers = (pattern: string): boolean =>
    pattern === '' || pattern === host || (pattern.startsWith('*') && host.endsWith(pattern.slice(1)));
  const hostLikeness = (pattern: string): number => sharedStart(pattern, host) + sharedEnd(pattern, host);
  const withFittingPath = new Map(
    router
      .fittingPath(path)
      .reverse()
      .map((one) => [one.route, one]),
  );
  // Many routes may have the same long list of hosts.
  const chosen = new Map<HostSet, { covering: string | undefined; closest: string | undefined }>();
  const onHost: Any[] = [];
  const withPath: Any[] = [];
  for (const { route, hosts, candidates } of router.indexedRoutes()) {
    if (known.has(route.entity.id)) continue;
    const { covering, closest } = chosen.get(hosts) ?? {
      covering: hosts.names.find(covers),
      closest: hosts.names.filter((name) => !covers(name)).sort((a, b) => hostLikeness(b) - hostLikeness(a))[0],
    };
    chosen.set(hosts, { covering, closest });
    if (covering !== undefined) for (const candidate of candidates) onHost.push({ ...candidate, host: covering });
    const fitting = withFittingPath.get(route);
    if (fitting && closest !== undefined) withPath.push({ ...fitting, host: closest });
  }
  const lowerPath = path.toLowerCase();
  return [
    ...best(onHost, ({ pattern }) => sharedStart(pattern.text.toLowerCase(), lowerPath)).map((candidate) =>
      missOf(candidate, 'other-path', `the host fits, but the path is not ${candidate.pattern.text}`),
    ),
    ...best(withPath, (one) => hostLikeness(one.host)).map((candidate) =>
      missOf(candidate, 'other-host', `the path fits, but the host is not ${candidate.host}`),
    ),
  ];
}
