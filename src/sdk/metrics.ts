// Metrics that cost an addition per observation. Each thread counts by itself, and a scrape adds the threads up.

export interface MetricOptions {
  name: string;
  help: string;
  labels?: readonly string[];
}

/** One set of label values. Keep it, to skip the look-up. */
export interface Tally {
  value: number;
}

export interface Distribution {
  observe(value: number): void;
}

export interface Family<Series> {
  /** Past the family's bound, new label sets share one series whose labels are all `other`. */
  series(...labelValues: string[]): Series;
  /** Drops the series whose labels the test accepts. One that was kept by its user no longer counts. */
  remove(test: (labelValues: readonly string[]) => boolean): void;
}

/** Asking again for a name gives the same family. */
export interface Metrics {
  counter(options: MetricOptions): Family<Tally>;
  /** `merge` says how threads combine: `sum` by default, `max` for a value that all of them know. */
  gauge(options: MetricOptions & { merge?: 'sum' | 'max' }): Family<Tally>;
  histogram(options: MetricOptions & { buckets: readonly number[] }): Family<Distribution>;
  /** From now on, this thread's families whose names start with `prefix` are scraped with `replacement` instead. */
  replacePrefix(prefix: string, replacement: string): void;
  /** Runs before each scrape, to bring gauges up to date. Returns a function that cancels it. */
  beforeScrape(collect: () => void): () => void;
}
