// Tracks the label sets of one metric: their route, their last use and their expiry.
import type { Dictionary, Family, GatewayView, SharedState } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';

export interface Slot<Series> {
  /** One for each of the metric's kinds, such as ingress and egress. */
  readonly series: readonly Series[];
  isUsed: boolean;
}

interface Entry<Series> extends Slot<Series> {
  readonly labelValues: readonly string[];
  /** Routes that share a name share their series. Empty if the labels name no route. */
  readonly routes: Set<string>;
  readonly consumer: string;
  usedAt: number;
}

interface Owners {
  /** Both are empty if the labels do not name one. */
  route: string;
  consumer: string;
}

interface SeriesTrackerOptions<Series> {
  name: string;
  family: Family<Series>;
  /** The values of the first label. Without them, the caller gives every label. */
  kinds?: readonly string[];
  routeKind?: 'routes' | 'stream_routes';
  /** How many of the last labels hold values that a client may choose. */
  openLabels?: number;
  expireMs?: number;
  gateway: GatewayView;
  shared: SharedState;
}

export const MOST_LABEL_SETS = 15_000;
export const MOST_OPEN_VALUES = 1000;
/** Past this, idle label sets expire whatever the settings. Each new Pod address makes some. */
const CROWDED = 10_000;
const CROWDED_EXPIRY_MS = 600_000;
const ACTIVITY_BYTES = 8 * 1024 * 1024;
const SHORTEST_CHECK_MS = 100;
const OTHER = 'other';

export class SeriesTracker<Series> {
  readonly #options: SeriesTrackerOptions<Series>;
  readonly #entries = new Map<string, Entry<Series>>();
  readonly #openValues: Set<string>[];
  /** Where threads note the label sets that they still use. */
  readonly #activity: Dictionary;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: SeriesTrackerOptions<Series>) {
    this.#options = options;
    this.#activity = options.shared.dictionary('prometheus', ACTIVITY_BYTES);
    this.#openValues = Array.from({ length: options.openLabels ?? 0 }, () => new Set());
  }

  /** Slow. Keep the result until `sweep` returns true. */
  slotFor(asked: readonly string[], owners: Owners): Slot<Series> {
    const firstOpen = asked.length - this.#openValues.length;
    const labelValues = asked.map((value, index) => {
      const known = this.#openValues[index - firstOpen];
      return known && known.size >= MOST_OPEN_VALUES && !known.has(value) ? OTHER : value;
    });
    if (this.#entries.size < MOST_LABEL_SETS || this.#entries.has(JSON.stringify(labelValues))) {
      return this.#enter(labelValues, owners);
    }
    return this.#enter(
      asked.map(() => OTHER),
      { route: '', consumer: '' },
    );
  }

  /** Drops the series of what is gone or idle. True if slots that were handed out are now void. */
  sweep(now: number): boolean {
    const { gateway, family, kinds, routeKind = 'routes', expireMs = 0 } = this.#options;
    const lifetime = this.#entries.size > CROWDED ? Math.min(expireMs || Infinity, CROWDED_EXPIRY_MS) : expireMs;
    const before = this.#entries.size;
    let hasLostRoutes = false;
    for (const [key, entry] of this.#entries) {
      const hadRoutes = entry.routes.size;
      for (const id of entry.routes) if (!gateway.has(routeKind, id)) entry.routes.delete(id);
      hasLostRoutes ||= entry.routes.size < hadRoutes;
      const isOrphan =
        (hadRoutes > 0 && entry.routes.size === 0) ||
        (entry.consumer !== '' && !gateway.has('consumers', entry.consumer));
      if (isOrphan || this.#hasExpired(key, entry, lifetime, now)) this.#entries.delete(key);
    }
    if (this.#entries.size === before) return hasLostRoutes;
    family.remove((values) => !this.#entries.has(JSON.stringify(kinds ? values.slice(1) : values)));
    for (const known of this.#openValues) known.clear();
    for (const { labelValues } of this.#entries.values()) this.#noteOpenValues(labelValues);
    return true;
  }

  /** A thread keeps a series while any thread uses it, since a sum that falls reads as a restart. */
  #hasExpired(key: string, entry: Entry<Series>, lifetime: number, now: number): boolean {
    this.#noteUse(key, entry, lifetime, now);
    return lifetime > 0 && now - entry.usedAt >= lifetime && this.#activity.get(this.#options.name + key) === undefined;
  }

  #noteUse(key: string, entry: Entry<Series>, lifetime: number, now: number): void {
    if (!entry.isUsed) return;
    entry.isUsed = false;
    entry.usedAt = now;
    if (lifetime > 0) this.#activity.set(this.#options.name + key, true, lifetime / 1000);
  }

  /** A request only sets a flag. This dates the flags between scrapes, so that a series expires on time. */
  #watchUse(): void {
    const { expireMs = 0 } = this.#options;
    if (expireMs === 0 || this.#timer || this.#entries.size === 0) return;
    const check = (): void => {
      const now = Date.now();
      for (const [key, entry] of this.#entries) this.#noteUse(key, entry, expireMs, now);
      this.#timer = undefined;
      this.#watchUse();
    };
    this.#timer = setTimeout(check, timerMs(Math.max(expireMs / 4, SHORTEST_CHECK_MS))).unref();
  }

  #enter(given: readonly string[], { route, consumer }: Owners): Entry<Series> {
    const key = JSON.stringify(given);
    let entry = this.#entries.get(key);
    if (!entry) {
      const { family, kinds } = this.#options;
      // A substring of a request would keep the whole request head in memory.
      const labelValues = structuredClone(given);
      const series = kinds?.map((kind) => family.series(kind, ...labelValues)) ?? [family.series(...labelValues)];
      entry = { series, isUsed: true, labelValues, routes: new Set(), consumer, usedAt: 0 };
      this.#entries.set(key, entry);
      this.#noteOpenValues(labelValues);
      this.#watchUse();
    }
    if (route !== '') entry.routes.add(route);
    return entry;
  }

  #noteOpenValues(labelValues: readonly string[]): void {
    const firstOpen = labelValues.length - this.#openValues.length;
    for (const [index, known] of this.#openValues.entries()) known.add(labelValues[firstOpen + index] ?? '');
  }
}
