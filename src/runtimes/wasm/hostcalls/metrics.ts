import { bytesToText, type Distribution, type Metrics, type Tally } from '../../../sdk/index.ts';
import { type HostCalls, refuse, STATUS } from '../abi.ts';
import { LIMITS } from '../limits.ts';

const TYPES = ['counter', 'gauge', 'histogram'] as const;
const BUCKETS = [1, 5, 10, 50, 100, 500, 1000, 5000, 10_000, 50_000, 100_000, 1_000_000];

type Metric = { type: 'counter' | 'gauge'; series: Tally } | { type: 'histogram'; series: Distribution };

/** A plugin's metrics on one thread. A guest's name for one is a label, so it can be any text. */
export class MetricTable {
  readonly #registry: Metrics | undefined;
  readonly #plugin: string;
  readonly #ids = new Map<string, number>();
  readonly #metrics: Metric[] = [];

  /** With no registry, nothing is exported. */
  constructor(registry: Metrics | undefined, plugin: string) {
    this.#registry = registry;
    this.#plugin = plugin;
  }

  define(type: Metric['type'], name: string): number {
    const key = `${type} ${name}`;
    const known = this.#ids.get(key);
    if (known !== undefined) return known;
    if (this.#metrics.length >= LIMITS.metrics) refuse(STATUS.internalFailure);
    const id = this.#metrics.push(this.#create(type, name));
    this.#ids.set(key, id);
    return id;
  }

  get(id: number): Metric {
    return this.#metrics[id - 1] ?? refuse(STATUS.notFound);
  }

  #create(type: Metric['type'], name: string): Metric {
    const family = {
      name: type === 'counter' ? 'portico_wasm_counter_total' : `portico_wasm_${type}`,
      help: `A ${type} that a Wasm plugin defined.`,
      labels: ['plugin', 'name'],
    };
    if (type !== 'histogram')
      return { type, series: this.#registry?.[type](family).series(this.#plugin, name) ?? { value: 0 } };
    const series = this.#registry?.histogram({ ...family, buckets: BUCKETS }).series(this.#plugin, name);
    return { type, series: series ?? { observe: () => {} } };
  }
}

export const metricCalls: HostCalls = {
  proxy_define_metric: (vm, type, nameAt, nameSize, idAt) => {
    const name = bytesToText(vm.memory.latin1(nameAt, nameSize, LIMITS.nameBytes));
    vm.memory.setU32(idAt, vm.environment.metrics.define(TYPES[type] ?? refuse(STATUS.badArgument), name));
  },
  proxy_record_metric: (vm, id, value) => {
    const metric = vm.environment.metrics.get(id);
    if (metric.type === 'histogram') metric.series.observe(value);
    else metric.series.value = value;
  },
  proxy_increment_metric: (vm, id, delta) => {
    const metric = vm.environment.metrics.get(id);
    if (metric.type === 'histogram' || (metric.type === 'counter' && delta < 0)) refuse(STATUS.badArgument);
    metric.series.value += delta;
  },
  proxy_get_metric: (vm, id, valueAt) => {
    const metric = vm.environment.metrics.get(id);
    if (metric.type === 'histogram') refuse(STATUS.badArgument);
    vm.memory.setU64(valueAt, BigInt(metric.series.value));
  },
};
