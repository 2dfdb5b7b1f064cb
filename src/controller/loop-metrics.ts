import { ENTITY_SCHEMAS } from '../model/entity.ts';
import { keyOf } from '../model/resource.ts';
import type { Distribution, Metrics, Tally } from '../sdk/metrics.ts';
import type { ObjectReport, Reconciler } from './reconciler.ts';

const BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

export class LoopMetrics {
  readonly #duration: Distribution;
  readonly #rejectedCount: Tally;
  readonly #rejected = new Set<string>();
  #areEntitiesCounted = true;

  constructor(metrics: Metrics, reconciler: Reconciler) {
    this.#duration = metrics
      .histogram({
        name: 'portico_reconcile_duration_seconds',
        help: 'Time taken to reconcile a batch of changed objects.',
        buckets: BUCKETS,
      })
      .series();
    this.#rejectedCount = metrics
      .gauge({ name: 'portico_rejected_objects', help: 'Objects whose current spec is rejected.' })
      .series();
    const entities = metrics.gauge({
      name: 'portico_entities',
      help: 'Routes, upstreams and other entities being served, by kind.',
      labels: ['kind'],
    });
    const failing = metrics.gauge({
      name: 'portico_failing_fetches',
      help: 'Secrets and discovered services whose last fetch failed.',
      labels: ['source'],
    });
    metrics.beforeScrape(() => {
      const { secrets, services } = reconciler.remotes;
      for (const [source, values] of Object.entries({ secrets, discovery: services }))
        failing.series(source).value = [...values.subscriptions()].filter(({ failure }) => failure).length;
      if (this.#areEntitiesCounted) return;
      const counts = new Map([...Object.keys(ENTITY_SCHEMAS), 'listeners'].map((kind) => [kind, 0]));
      for (const { kind } of reconciler.entities()) counts.set(kind, (counts.get(kind) ?? 0) + 1);
      for (const [kind, count] of counts) entities.series(kind).value = count;
      this.#areEntitiesCounted = true;
    });
  }

  countPass(milliseconds: number, reports: readonly ObjectReport[]): void {
    this.#duration.observe(milliseconds / 1000);
    this.#areEntitiesCounted = false;
    for (const { resource, gone, accepted } of reports) {
      if (gone || accepted) this.#rejected.delete(keyOf(resource));
      else this.#rejected.add(keyOf(resource));
    }
    this.#rejectedCount.value = this.#rejected.size;
  }
}
