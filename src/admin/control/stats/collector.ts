// Merges what the serving threads count, and keeps its history whether or not a page is open.
import { hideUrlCredentials } from '../../../base/url-credentials.ts';
import { type CountsBatch, MOST_COUNTED, ROW_LENGTH } from '../../../engine/stats/counts.ts';
import { FailureLog, type RequestFailure } from '../../../engine/stats/failures.ts';
import type { ControlParts } from '../parts.ts';
import type { Figures, History, Sample, Stats } from '../views.ts';
import { figuresOf, Series } from './series.ts';

const STEP = 10_000;
/** 5 minutes for each route and backend, and 30 for the whole gateway and for failures. */
const STEPS = 30;
const TOTAL_STEPS = 180;
/** A step that has only just begun would give a wild rate. */
const SHORTEST_SAMPLE = 1000;
const MOST_LISTED_FAILURES = 20;
const LONGEST_CAUSE = 300;

const withoutSecrets = (text: string): string =>
  hideUrlCredentials(text)
    .replace(/\?[^\s"']+/g, '')
    .slice(0, LONGEST_CAUSE);

type Parts = Pick<ControlParts, 'workers' | 'reconciler' | 'log'>;

export class StatsCollector {
  readonly #parts: Parts;
  readonly #timer: NodeJS.Timeout;
  readonly #series = { route: new Map<string, Series>(), upstream: new Map<string, Series>() };
  readonly #total = new Series(TOTAL_STEPS);
  readonly #uncounted = new Series(STEPS);
  readonly #failures = new FailureLog();
  /** When each of the last steps began, by the monotonic clock. The last is under way. */
  readonly #starts = [performance.now()];
  #step = 0;
  /** The revision of the model in which every id was found. */
  #checkedRevision: number | undefined;
  #collecting: Promise<void> | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#timer = setInterval(() => this.#collect().then(() => this.#beginStep()), STEP).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  async summary(): Promise<Stats> {
    await this.#collect();
    const listed = (series: Map<string, Series>): [string, Figures][] =>
      Array.from(series, ([id, { sum }]) => [id, figuresOf(sum)]);
    return {
      ...this.#history(this.#total, TOTAL_STEPS, () => true),
      seconds: (performance.now() - (this.#starts.slice(-STEPS)[0] ?? 0)) / 1000,
      routes: listed(this.#series.route),
      backends: listed(this.#series.upstream),
      uncounted: figuresOf(this.#uncounted.sum).requests,
    };
  }

  async historyOf(kind: 'route' | 'upstream', id: string): Promise<History> {
    await this.#collect();
    return this.#history(this.#series[kind].get(id) ?? new Series(STEPS), STEPS, (failure) => failure[kind] === id);
  }

  #history(series: Series, steps: number, isWanted: (failure: RequestFailure) => boolean): History {
    const [now, time] = [performance.now(), Date.now()];
    const starts = this.#starts.slice(-steps);
    const samples = starts.flatMap((start, index): Sample[] => {
      const end = starts[index + 1] ?? now;
      if (end - start < SHORTEST_SAMPLE) return [];
      const figures = figuresOf(series.at(this.#step - (starts.length - 1 - index)));
      for (const count of ['requests', 'clientErrors', 'serverErrors'] as const) figures[count] /= (end - start) / 1000;
      return [{ ...figures, time: Math.round(time - (now - end)) }];
    });
    return { time, samples, failures: this.#failures.all().filter(isWanted).slice(-MOST_LISTED_FAILURES).reverse() };
  }

  /** Callers share one round of questions. */
  #collect(): Promise<void> {
    this.#collecting ??= this.#askThreads()
      .catch((err: unknown) => this.#parts.log.warn({ err }, "the dashboard's figures could not be collected"))
      .finally(() => {
        this.#collecting = undefined;
      });
    return this.#collecting;
  }

  async #askThreads(): Promise<void> {
    for (const batch of await this.#parts.workers.askAll('stats', undefined)) {
      if (!batch) continue;
      this.#merge('route', batch.routes);
      this.#merge('upstream', batch.backends);
      for (const { cause, node, ...failure } of batch.failures)
        this.#failures.add({ ...failure, cause: withoutSecrets(cause), node: node && withoutSecrets(node) });
    }
    this.#dropDeleted();
  }

  #merge(kind: 'route' | 'upstream', { ids, rows }: CountsBatch): void {
    const known = this.#series[kind];
    for (const [index, id] of [undefined, ...ids].entries()) {
      const row = rows.subarray(index * ROW_LENGTH, (index + 1) * ROW_LENGTH);
      if (id !== undefined && !known.has(id) && known.size < MOST_COUNTED) {
        known.set(id, new Series(STEPS));
        this.#checkedRevision = undefined;
      }
      const own = id === undefined ? undefined : known.get(id);
      own?.add(this.#step, row);
      if (kind === 'upstream') continue;
      this.#total.add(this.#step, row);
      if (!own) this.#uncounted.add(this.#step, row);
    }
  }

  #dropDeleted(): void {
    const { reconciler } = this.#parts;
    const { route, upstream } = this.#series;
    if (this.#checkedRevision === reconciler.revision) return;
    this.#checkedRevision = reconciler.revision;
    if (route.size === 0 && this.#failures.all().length === 0) return;
    const [routes, upstreams] = [new Set(['']), new Set<string>()];
    for (const { kind, id, value } of reconciler.entities()) {
      if (kind === 'routes') routes.add(id);
      if (kind === 'upstreams') upstreams.add(id);
      else if ('upstream' in value) upstreams.add(`${kind}/${id}#upstream`);
    }
    for (const id of route.keys()) if (!routes.has(id)) route.delete(id);
    for (const id of upstream.keys()) if (!upstreams.has(id)) upstream.delete(id);
    this.#failures.keep((failure) => routes.has(failure.route));
  }

  #beginStep(): void {
    const step = ++this.#step;
    if (this.#starts.push(performance.now()) > TOTAL_STEPS) this.#starts.shift();
    this.#total.begin(step);
    this.#uncounted.begin(step);
    for (const known of Object.values(this.#series)) {
      for (const [id, series] of known) {
        series.begin(step);
        if (series.isEmpty) known.delete(id);
      }
    }
    const oldest = Date.now() - TOTAL_STEPS * STEP;
    this.#failures.keep(({ time }) => time > oldest);
  }
}
