import { PARAMETER } from '../../model/route-paths.ts';
import type { Context } from '../../sdk/context.ts';
import type { Candidate, Routable } from './candidate.ts';
import { compileRouteConditions, type FilterCompiler } from './conditions.ts';
import type { HostIndex } from './host-index.ts';
import type { HostPaths } from './host-paths.ts';
import { type HostSet, HostTable } from './host-table.ts';
import { OwnedHosts } from './owned-hosts.ts';
import { fits, pathsOf } from './path-pattern.ts';
import type { Visitor } from './pattern-tree.ts';

export type { Candidate, Routable };

/** A candidate's conditions read the body. Read it, and match again. */
export const NEEDS_BODY = Symbol('needs body');

/** Hears of each candidate whose host and path fit but which lost, with the requirement that it failed. */
export type MissListener<R extends Routable> = (candidate: Candidate<R>, requirement: string) => void;

/** One route in the router. */
export interface IndexedRoute<R extends Routable> {
  readonly route: R;
  readonly hosts: HostSet;
  /** One for each path if `isShared`, and if not, for each host and path. */
  readonly candidates: readonly Candidate<R>[];
  readonly isShared: boolean;
  /** What it took of the spare copies. */
  readonly cost: number;
}

/**
 * A host is quickest to search if it has its own copy of each path. Wide routes get copies until they have this many
 * between them, and later ones share an index among their hosts. The order of routes is the same either way.
 */
const SPARE_COPIES = 100_000;

/** A parameter takes about as much memory as this many plain paths. */
const PARAMETER_WEIGHT = 8;

/** Copies are free while they are few for the route's size. A long list of hosts may be one that many routes repeat. */
function costOfCopies(hosts: number, paths: readonly Candidate<Routable>[]): number {
  if (hosts === 1) return 0;
  const parameters = paths.flatMap(({ pattern }) => pattern.key.filter((part) => part === PARAMETER)).length;
  const cost = (hosts - 1) * (paths.length + parameters * PARAMETER_WEIGHT);
  return hosts <= 32 && cost <= 4 * (hosts + paths.length) ? 0 : cost;
}

function hostSetOf(written: readonly string[]): HostSet {
  const spelt = written.map((host) => host.toLowerCase().replace(/\.$/, ''));
  // One host never shares an index.
  if (spelt.length === 1) return { names: spelt, key: '' };
  const names = [...new Set(spelt)];
  return { names, key: JSON.stringify(names.toSorted()) };
}

const ANY_HOST = hostSetOf(['']);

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

  take(paths: HostPaths<R>): boolean {
    return paths.searchAll(this.#ctx.request.path, this);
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

function collectFitting<R extends Routable>(found: Candidate<R>[], path: string): Visitor<Candidate<R>> {
  return {
    visit(candidates): boolean {
      for (const candidate of candidates) if (fits(candidate.pattern, path)) found.push(candidate);
      return false;
    },
  };
}

/** Finds a request's route: in the order of `compareRoutes`, falling through when a condition fails. */
export class Router<R extends Routable> {
  readonly #regular = new HostTable<R>();
  readonly #lastResort = new HostTable<R>();
  readonly #owned = new OwnedHosts();
  readonly #indexed = new Map<string, IndexedRoute<R>>();
  /** The routes of a service or an Ingress hold the same list, which is read once. */
  readonly #hostSets = new WeakMap<readonly string[], HostSet>();
  readonly #compileFilter: FilterCompiler | undefined;
  #spareCopies: number;

  constructor(compileFilter?: FilterCompiler, spareCopies = SPARE_COPIES) {
    this.#compileFilter = compileFilter;
    this.#spareCopies = spareCopies;
  }

  /** Replaces the route of the same id. If the route cannot be compiled, it throws and nothing changes. */
  set(route: R, serviceHosts?: readonly string[]): void {
    const id = route.key ?? route.entity.id;
    const hostless = this.#candidatesOf(route);
    const hosts = this.#hostsOf(route, serviceHosts);
    const earlier = this.#indexed.get(id);
    const cost = costOfCopies(hosts.names.length, hostless);
    const isShared = cost > this.#spareCopies + (earlier?.cost ?? 0);
    const table = this.#tableOf(route);
    // Adding first keeps a host's index, and its tree, when its only route changes.
    if (isShared) table.addShared(hosts, hostless);
    const candidates = isShared ? hostless : table.addCopies(hosts, hostless);
    if (earlier) this.#remove(earlier);
    if (!isShared) this.#spareCopies -= cost;
    this.#indexed.set(id, { route, hosts, candidates, isShared, cost: isShared ? 0 : cost });
    const { owns_hosts, hosts: owned = [] } = route.entity.value;
    this.#owned.set(id, owns_hosts ? owned : []);
  }

  delete(id: string): void {
    const indexed = this.#indexed.get(id);
    if (indexed) this.#remove(indexed);
    this.#indexed.delete(id);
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
    const visitor = collectFitting(found, path);
    this.#searchHosts(host, { take: (paths) => paths.searchAll(path, visitor) });
    return found;
  }

  /** Candidates whose path fits, on whatever host: at least one for each route that has such a path. */
  fittingPath(path: string): Candidate<R>[] {
    const found: Candidate<R>[] = [];
    const visitor = collectFitting(found, path);
    for (const index of [...this.#regular.indexes(), ...this.#lastResort.indexes()]) index.search(path, visitor);
    return found;
  }

  /** The name or wildcard that keeps this host's requests from wider hosts, if there is one. */
  ownerOf(host: string): string | undefined {
    return this.#owned.ownerOf(host);
  }

  indexedRoutes(): Iterable<IndexedRoute<R>> {
    return this.#indexed.values();
  }

  #searchHosts(host: string, seeker: { take(paths: HostPaths<R>): boolean }): void {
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

  #candidatesOf(route: R): Candidate<R>[] {
    if (route.entity.value.status === 0) return [];
    const patterns = pathsOf(route.entity.value);
    const conditions = compileRouteConditions(route.entity, this.#compileFilter);
    const needsBody = conditions.some((condition) => condition.needsBody);
    return patterns.map((pattern) => ({ route, host: '', pattern, conditions, needsBody }));
  }

  #hostsOf({ entity: { value } }: R, serviceHosts: readonly string[] | undefined): HostSet {
    const written = (value.host === undefined ? value.hosts : [value.host]) ?? serviceHosts ?? [];
    if (written.length === 0) return ANY_HOST;
    const hosts = this.#hostSets.get(written) ?? hostSetOf(written);
    if (written.length > 1) this.#hostSets.set(written, hosts);
    return hosts;
  }

  #remove({ route, hosts, candidates, isShared, cost }: IndexedRoute<R>): void {
    if (isShared) this.#tableOf(route).removeShared(hosts, candidates);
    else this.#tableOf(route).removeCopies(candidates);
    this.#spareCopies += cost;
  }

  #tableOf({ entity }: R): HostTable<R> {
    return entity.value.last_resort ? this.#lastResort : this.#regular;
  }
}
