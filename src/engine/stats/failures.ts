// The last requests that got a 5xx. The dashboard reads these types, so no imports.

/** Requests of one route that failed alike. It holds nothing that a client sent. */
export interface RequestFailure {
  /** Empty if no route matched. */
  route: string;
  status: number;
  cause: string;
  upstream?: string;
  count: number;
  /** These two are of the latest. */
  time: number;
  node?: string;
}

const MOST_ROUTES = 500;
const MOST_OF_ROUTE = 5;

/** Kept by route, so that one failing route does not push out the others. */
export class FailureLog {
  /** The route that failed last is at the end, and so is its latest failure. */
  readonly #byRoute = new Map<string, RequestFailure[]>();

  add(failure: RequestFailure): void {
    const { route, status, cause, upstream } = failure;
    const known = this.#byRoute.get(route) ?? [];
    const alike = known.find((one) => one.status === status && one.cause === cause && one.upstream === upstream);
    const others = known.filter((one) => one !== alike).slice(1 - MOST_OF_ROUTE);
    this.#byRoute.delete(route);
    this.#byRoute.set(route, [...others, { ...failure, count: failure.count + (alike?.count ?? 0) }]);
    if (this.#byRoute.size > MOST_ROUTES) this.#byRoute.delete(this.#byRoute.keys().next().value ?? '');
  }

  /** Oldest first. */
  all(): RequestFailure[] {
    return [...this.#byRoute.values()].flat().sort((a, b) => a.time - b.time);
  }

  keep(isWanted: (failure: RequestFailure) => boolean): void {
    for (const [route, failures] of this.#byRoute) {
      const kept = failures.filter(isWanted);
      if (kept.length === 0) this.#byRoute.delete(route);
      else this.#byRoute.set(route, kept);
    }
  }
}
