// One thread's metrics, and the sum of several threads'.
import type { Distribution, Family, MetricOptions, Metrics, Tally } from '../../sdk/metrics.ts';

export interface SeriesSnapshot {
  labelValues: string[];
  /** For a histogram, the sum of its observations. */
  value: number;
  /** For a histogram, the observations in each bucket and then those above the last. Not cumulative. */
  counts: number[];
}

export interface FamilySnapshot {
  type: 'counter' | 'gauge' | 'histogram';
  name: string;
  help: string;
  labels: readonly string[];
  merge: 'sum' | 'max';
  /** Upper bounds in rising order, without `+Inf`. Empty but for a histogram. */
  buckets: readonly number[];
  series: SeriesSnapshot[];
}

export type MetricsSnapshot = FamilySnapshot[];

type Shape = Omit<FamilySnapshot, 'series'>;

const MOST_SERIES = 50_000;
const METRIC_NAME = /^[A-Za-z_:][\w:]*$/;
const LABEL_NAME = /^[A-Za-z_]\w*$/;

function keyOf(labelValues: readonly string[]): string {
  let key = '';
  for (const value of labelValues) key += `${value.length}:${value}`;
  return key;
}

class Series implements Tally, Distribution {
  value = 0;
  readonly labelValues: string[];
  readonly counts: number[];
  readonly #buckets: readonly number[];

  constructor(labelValues: string[], { type, buckets }: Shape) {
    this.labelValues = labelValues;
    this.counts = type === 'histogram' ? new Array<number>(buckets.length + 1).fill(0) : [];
    this.#buckets = buckets;
  }

  observe(value: number): void {
    if (Number.isNaN(value)) return;
    let bucket = 0;
    while (bucket < this.#buckets.length && value > (this.#buckets[bucket] ?? 0)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.value += value;
  }
}

class SeriesFamily implements Family<Series> {
  readonly shape: Shape;
  readonly #series = new Map<string, Series>();

  constructor(shape: Shape) {
    this.shape = shape;
  }

  series(...labelValues: string[]): Series {
    return this.#series.get(keyOf(labelValues)) ?? this.#add(labelValues);
  }

  remove(test: (labelValues: readonly string[]) => boolean): void {
    for (const [key, series] of this.#series) if (test(series.labelValues)) this.#series.delete(key);
  }

  snapshot(): FamilySnapshot {
    return { ...this.shape, series: Array.from(this.#series.values(), copyOf) };
  }

  #add(asked: string[]): Series {
    const { name, labels } = this.shape;
    if (asked.length !== labels.length) throw new Error(`metric ${name} takes ${labels.length} label values`);
    // A copy, since a value that was cut from a request would keep all of the request's head alive.
    const labelValues = this.#series.size < MOST_SERIES ? structuredClone(asked) : labels.map(() => 'other');
    const key = keyOf(labelValues);
    const series = this.#series.get(key) ?? new Series(labelValues, this.shape);
    this.#series.set(key, series);
    return series;
  }
}

function copyOf({ labelValues, value, counts }: SeriesSnapshot): SeriesSnapshot {
  return { labelValues, value, counts: counts.slice() };
}

const signatureOf = ({ type, labels, buckets }: Shape): string => `${type} ${labels} ${buckets}`;

export class MetricRegistry implements Metrics {
  readonly #families = new Map<string, SeriesFamily>();
  readonly #collectors = new Set<{ collect: () => void }>();
  readonly #prefixes = new Map<string, string>();
  readonly #onError: ((error: unknown) => void) | undefined;

  /** `onError` hears of a `beforeScrape` hook that throws. */
  constructor(onError?: (error: unknown) => void) {
    this.#onError = onError;
  }

  counter(options: MetricOptions): Family<Tally> {
    return this.#family('counter', options, 'sum', []);
  }

  gauge(options: MetricOptions & { merge?: 'sum' | 'max' }): Family<Tally> {
    return this.#family('gauge', options, options.merge ?? 'sum', []);
  }

  histogram(options: MetricOptions & { buckets: readonly number[] }): Family<Distribution & SeriesSnapshot> {
    const buckets = [...new Set(options.buckets)].filter(Number.isFinite).sort((a, b) => a - b);
    return this.#family('histogram', options, 'sum', buckets);
  }

  replacePrefix(prefix: string, replacement: string): void {
    this.#prefixes.set(prefix, replacement);
  }

  beforeScrape(collect: () => void): () => void {
    const collector = { collect };
    this.#collectors.add(collector);
    return () => void this.#collectors.delete(collector);
  }

  snapshot(): MetricsSnapshot {
    for (const { collect } of this.#collectors) {
      try {
        collect();
      } catch (error) {
        this.#onError?.(error);
      }
    }
    return Array.from(this.#families.values(), (family) => this.#renamed(family.snapshot()));
  }

  #renamed(family: FamilySnapshot): FamilySnapshot {
    for (const [prefix, replacement] of this.#prefixes) {
      if (family.name.startsWith(prefix)) return { ...family, name: replacement + family.name.slice(prefix.length) };
    }
    return family;
  }

  #family(type: Shape['type'], options: MetricOptions, merge: Shape['merge'], buckets: number[]): SeriesFamily {
    const { name, help, labels = [] } = options;
    const bad = METRIC_NAME.test(name) ? labels.find((label) => !LABEL_NAME.test(label)) : name;
    if (bad !== undefined) throw new Error(`metric ${name}: ${JSON.stringify(bad)} is not a valid name`);
    const shape = { type, name, help, labels: [...labels], merge, buckets };
    const family = this.#families.get(name) ?? new SeriesFamily(shape);
    if (signatureOf(family.shape) !== signatureOf(shape)) {
      throw new Error(`metric ${name} already exists with another type, other labels or other buckets`);
    }
    this.#families.set(name, family);
    return family;
  }
}

/** Combines the snapshots of several threads, and changes none of them. */
export function mergeSnapshots(snapshots: readonly MetricsSnapshot[]): MetricsSnapshot {
  const merged = new Map<string, { shape: Shape; byKey: Map<string, SeriesSnapshot> }>();
  for (const { series, ...shape } of snapshots.flat()) {
    const family = merged.get(shape.name) ?? { shape, byKey: new Map<string, SeriesSnapshot>() };
    merged.set(shape.name, family);
    if (signatureOf(family.shape) !== signatureOf(shape)) continue;
    for (const one of series) {
      const key = keyOf(one.labelValues);
      const total = family.byKey.get(key);
      if (!total) {
        family.byKey.set(key, copyOf(one));
        continue;
      }
      total.value = shape.merge === 'max' ? Math.max(total.value, one.value) : total.value + one.value;
      total.counts = total.counts.map((count, bucket) => count + (one.counts[bucket] ?? 0));
    }
  }
  return Array.from(merged.values(), ({ shape, byKey }) => ({ ...shape, series: [...byKey.values()] }));
}
