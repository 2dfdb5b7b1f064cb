import { bySeniority, type Entity } from '../../model/entity.ts';
import type { Condition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';
import { compileRouteConditions, type FilterCompiler } from './conditions.ts';
import { HostIndex } from './host-index.ts';
import { OwnedHosts } from './owned-hosts.ts';
import { PathIndex } from './path-index.ts';
import { fits, type PathPattern, pathsOf } from './path-pattern.ts';

export interface Routable {
  readonly entity: Entity<'routes'>;
}

/** One host and one path of a route. */
export interface Candidate<R extends Routable> {
  readonly route: R;
  /** Empty if the route takes any host. */
  readonly host: string;
  readonly pattern: PathPattern;
  readonly conditions: readonly Condition[];
  readonly needsBody: boolean;
}

/** A candidate's conditions read the body. Read it, and match again. */
export const NEEDS_BODY = Symbol('needs body');

/** Hears of each candidate whose host and path fit but which lost, with the requirement that it failed. */
type MissListener<R extends Routable> = (candidate: Candidate<R>, requirement: string) => void;

function byRank(a: Candidate<Routable>, b: Candidate<Routable>): number {
  return (
    (b.route.entity.value.priority ?? 0) - (a.route.entity.value.priority ?? 0) ||
    Number(a.pattern.implied ?? false) - Number(b.pattern.implied ?? false) ||
    Number(b.pattern.shape !== undefined) - Number(a.pattern.shape !== undefined) ||
    // The names of parameters do not make a pattern more specific.
    (a.pattern.kind === 'parameters' ? 0 : b.pattern.text.length - a.pattern.text.length) ||
    bySeniority(a.route.entity, b.route.entity)
  );
}

const byAge = (a: Candidate<Routable>, b: Candidate<Routable>): number => bySeniority(a.route.entity, b.route.entity);

function oneLabel(host: string): Condition {
  const test = (ctx: Context): boolean => {
    const dot = ctx.request.host.indexOf('.');
    return dot > 0 && ctx.request.host.length - dot === host.length - 1;
  };
  return { test, needsBody: false, explain: (ctx) => (test(ctx) ? undefined : `${host} covers one label`) };
}

function offer<T>(hosts: HostIndex<T>, pattern: string | undefined, seeker: { take(value: T): boolean }): boolean {
  const value = pattern === undefined ? undefined : hosts.get(pattern);
  return value !== undefined && seeker.take(value);
}

class Search<R extends Routable> {
  found: Candidate<R> | typeof NEEDS_BODY | undefined;
  readonly #ctx: Context;
  readonly #isBodyPending: boolean;
  readonly #onMiss: MissListener<R> | undefined;

  constructor(ctx: Context, isBodyPending: boolean, onMiss: MissListener<R> | undefined) {
    this.#ctx = ctx;
    this.#isBodyPending = isBodyPending;
    this.#onMiss = onMiss;
  }

  take(paths: PathIndex<Candidate<R>>): boolean {
    return paths.search(this.#ctx.request.path, this, byAge);
  }

  visit(candidates: readonly Candidate<R>[]): boolean {
    for (const candidate of candidates) {
      if (!fits(candidate.pattern, this.#ctx.request.path)) continue;
      const mustWait = candidate.needsBody && this.#isBodyPending;
      if (!this.#meetsConditions(candidate, mustWait)) continue;
      this.found = mustWait ? NEEDS_BODY : candidate;
      return true;
    }
    return false;
  }

  #meetsConditions(candidate: Candidate<R>, skipBody: boolean): boolean {
    for (const condition of candidate.conditions) {
      if ((skipBody && condition.needsBody) || condition.test(this.#ctx)) continue;
      this.#onMiss?.(candidate, condition.explain(this.#ctx) ?? 'a condition');
      return false;
    }
    return true;
  }
}

/** Finds a request's route: by host, then path, then priority, falling through when a condition fails. */
export class Router<R extends Routable> {
  readonly #regular = new HostIndex<PathIndex<Candidate<R>>>();
  readonly #lastResort = new HostIndex<PathIndex<Candidate<R>>>();
  readonly #owned = new OwnedHosts();
  readonly #filed = new Map<string, Candidate<R>[]>();
  readonly #compileFilter: FilterCompiler | undefined;

  constructor(compileFilter?: FilterCompiler) {
    this.#compileFilter = compileFilter;
  }

  /** Replaces the route of the same id. If the route cannot be compiled, it throws and nothing changes. */
  set(route: R, serviceHosts?: readonly string[]): void {
    const candidates = this.#candidatesOf(route, serviceHosts);
    const earlier = this.#filed.get(route.entity.id) ?? [];
    // Adding first keeps a host's index, and its tree, when its only route changes.
    for (const candidate of candidates) {
      const hosts = this.#indexOf(candidate);
      const paths = hosts.get(candidate.host) ?? new PathIndex();
      hosts.set(candidate.host, paths);
      paths.add(candidate, byRank);
    }
    for (const candidate of earlier) this.#remove(candidate);
    this.#filed.set(route.entity.id, candidates);
    const { owns_hosts, hosts = [] } = route.entity.value;
    this.#owned.set(route.entity.id, owns_hosts ? hosts : []);
  }

  delete(id: string): void {
    for (const candidate of this.#filed.get(id) ?? []) this.#remove(candidate);
    this.#filed.delete(id);
    this.#owned.set(id, []);
  }

  match(ctx: Context, isBodyPending: boolean, onMiss?: MissListener<R>): Candidate<R> | typeof NEEDS_BODY | undefined {
    const search = new Search(ctx, isBodyPending, onMiss);
    this.#searchHosts(ctx.request.host, search);
    return search.found;
  }

  /** Every candidate whose host and path fit, whatever its conditions, in the order that `match` tries them. */
  fitting(host: string, path: string): Candidate<R>[] {
    const found: Candidate<R>[] = [];
    const visit = (candidates: readonly Candidate<R>[]): boolean => {
      for (const candidate of candidates) if (fits(candidate.pattern, path)) found.push(candidate);
      return false;
    };
    this.#searchHosts(host, { take: (paths) => paths.search(path, { visit }, byAge) });
    return found;
  }

  candidates(): Candidate<R>[] {
    return [...this.#filed.values()].flat();
  }

  #searchHosts(host: string, seeker: { take(paths: PathIndex<Candidate<R>>): boolean }): void {
    const owner = this.#owned.ownerOf(host);
    if (owner === undefined) {
      if (!this.#regular.search(host, seeker)) this.#lastResort.search(host, seeker);
      return;
    }
    const wildcard = owner === host ? undefined : owner;
    const isTaken =
      offer(this.#regular, host, seeker) ||
      offer(this.#regular, wildcard, seeker) ||
      offer(this.#lastResort, host, seeker) ||
      offer(this.#lastResort, wildcard, seeker);
    if (!isTaken) offer(this.#lastResort, '', seeker);
  }

  #candidatesOf(route: R, serviceHosts: readonly string[] | undefined): Candidate<R>[] {
    const { value } = route.entity;
    if (value.status === 0) return [];
    const patterns = pathsOf(value);
    const hosts = (value.host === undefined ? value.hosts : [value.host]) ?? serviceHosts ?? [];
    const shared = compileRouteConditions(route.entity, this.#compileFilter);
    const needsBody = shared.some((condition) => condition.needsBody);
    return (hosts.length > 0 ? hosts : ['']).flatMap((written) => {
      const host = written.toLowerCase().replace(/\.$/, '');
      const conditions = value.one_label_wildcards && host.startsWith('*.') ? [oneLabel(host), ...shared] : shared;
      return patterns.map((pattern) => ({ route, host, pattern, conditions, needsBody }));
    });
  }

  #remove(candidate: Candidate<R>): void {
    const hosts = this.#indexOf(candidate);
    const paths = hosts.get(candidate.host);
    paths?.remove(candidate);
    if (paths?.size === 0) hosts.set(candidate.host, undefined);
  }

  #indexOf({ route }: Candidate<R>): HostIndex<PathIndex<Candidate<R>>> {
    return route.entity.value.last_resort ? this.#lastResort : this.#regular;
  }
}
