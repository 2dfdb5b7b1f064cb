// What every page knows of the gateway, kept current by polling.
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Figures, Row, Stats, UpstreamRow } from '../../control/views.ts';
import { ask, call } from './api.ts';
import { Model } from './model.ts';
import { type Health, type Problem, problemsOf, STATUSES, type Verdict } from './problems.ts';

interface CheckedUpstream {
  name: string;
  nodes: { status: string }[];
}

export class Snapshot {
  readonly model: Model;
  readonly etag: string;
  readonly stats: Stats;
  /** By an upstream's `checkedAs`. */
  readonly health: ReadonlyMap<string, Health>;
  readonly problems: Problem[];
  readonly #routes: ReadonlyMap<string, Figures>;
  readonly #backends: ReadonlyMap<string, Figures>;
  readonly #problemsByRow: ReadonlyMap<Row, Problem>;

  constructor(model: Model, etag: string, stats: Stats, checked: CheckedUpstream[]) {
    const count = ({ nodes }: CheckedUpstream): Health => ({
      healthy: nodes.filter(({ status }) => status === 'healthy' || status === 'mostly_healthy').length,
      total: nodes.length,
    });
    this.model = model;
    this.etag = etag;
    this.stats = stats;
    this.health = new Map(checked.map((one) => [one.name, count(one)]));
    this.problems = problemsOf(model.overview, this.health);
    this.#routes = new Map(stats.routes);
    this.#backends = new Map(stats.backends);
    this.#problemsByRow = new Map(this.problems.map((problem) => [problem.row, problem]));
  }

  figuresOf({ kind, id, upstreamId }: UpstreamRow): Figures | undefined {
    if (upstreamId !== undefined) return this.#backends.get(upstreamId);
    return kind === 'routes' ? this.#routes.get(id) : undefined;
  }

  /** Its status, or what health checks or the calendar say against it. */
  verdictOf(row: Row): Verdict & { text?: string } {
    return this.#problemsByRow.get(row) ?? { ...STATUSES[row.status], text: row.problem };
  }
}

export async function readSnapshot(earlier: Snapshot | undefined): Promise<Snapshot> {
  const [response, stats, checked] = await Promise.all([
    call('portico/overview', { headers: { 'if-none-match': earlier?.etag ?? '' } }),
    ask<Stats>('portico/stats'),
    ask<CheckedUpstream[]>('v1/healthcheck'),
  ]);
  const model = earlier && response.status === 304 ? earlier.model : new Model(await response.json());
  return new Snapshot(model, response.headers.get('etag') ?? '', stats, checked);
}

export interface Gateway {
  snapshot: Snapshot;
  /** An admin key has been given. */
  canEdit: boolean;
  /** Call it after a write. */
  refresh(): void;
}

export const GatewayContext = createContext<Gateway | undefined>(undefined);

export function useGateway(): Gateway {
  const gateway = useContext(GatewayContext);
  if (!gateway) throw new Error('a page was drawn before the first poll');
  return gateway;
}

/** Higher is worse: the share of 5xx first, and among equals the time that requests wait. */
export const badnessOf = (figures: Figures | undefined): number =>
  figures ? (figures.serverErrors / figures.requests) * 1e12 + (figures.p95 ?? 0) + 1 : 0;
