// Starts and configures a module that serves nothing and reaches nothing, to learn whether it can.
import { LRUCache } from 'lru-cache';
import { type JsonObject, type Logger, messageOf, type SharedValue } from '../../sdk/index.ts';
import { digestOf } from '../digest.ts';
import { MetricTable } from './hostcalls/metrics.ts';
import { LIMITS } from './limits.ts';
import type { GuestModule } from './module.ts';
import { PluginContext } from './plugin-context.ts';
import { Vm, type VmEnvironment } from './vm.ts';

const MOST_RESULTS = 4096;

/** If neither is set, the module accepted the configuration. */
interface TrialResult {
  fault?: string;
  isRefused?: boolean;
}

function scratchData(): VmEnvironment['sharedData'] {
  const values = new LRUCache<string, SharedValue>({
    maxSize: LIMITS.sharedBytes,
    sizeCalculation: (value, key) => key.length + (Buffer.isBuffer(value) ? value.length : 8),
  });
  return {
    get: (key) => values.get(key),
    update: (key, change) => values.set(key, change(values.get(key))).has(key),
  };
}

export class Trial {
  readonly #name: string;
  readonly #module: GuestModule;
  /** By the digest of the configuration, so that applying one again costs nothing. */
  readonly #results = new LRUCache<string, TrialResult>({ max: MOST_RESULTS });
  #vm: Vm | undefined = undefined;
  #fault: string | undefined = undefined;

  constructor(name: string, module: GuestModule) {
    this.#name = name;
    this.#module = module;
  }

  /** Throws if the module faults as it starts. */
  start(): void {
    const vm = this.#newInstance();
    vm.start(new PluginContext(vm, { key: this.#name, conf: Buffer.alloc(0) }));
    vm.destroy();
    if (this.#fault !== undefined) throw new Error(this.#fault);
  }

  configure(conf: Buffer): TrialResult {
    const key = digestOf([conf]);
    const result = this.#results.get(key) ?? this.#judge(key, conf);
    this.#results.set(key, result);
    return result;
  }

  #judge(key: string, conf: Buffer): TrialResult {
    const vm = this.#vm?.isRetired === false ? this.#vm : this.#newInstance();
    const isUsed = vm.plugins.size > 0;
    const { isConfigured } = vm.pluginFor({ key, conf });
    if (this.#fault === undefined) return { isRefused: !isConfigured };
    // What earlier configurations left in the instance may be the cause.
    return isUsed ? this.#judge(key, conf) : { fault: this.#fault };
  }

  /** The configurations of one batch share it, since starting can be slow. */
  #newInstance(): Vm {
    const ignore = (): void => {};
    const error = ({ callback, err }: JsonObject): void => {
      if (err !== undefined) this.#fault ??= `it faulted in ${callback}: ${messageOf(err)}`;
    };
    const log: Logger = { debug: ignore, info: ignore, warn: ignore, error, child: () => log };
    const vm = new Vm({
      name: this.#name,
      module: this.#module,
      host: { log },
      metrics: new MetricTable(undefined, this.#name),
      sharedData: scratchData(),
      refusedCalls: new Set(),
      isTrial: true,
    });
    this.#vm = vm;
    this.#fault = undefined;
    // Before any tick can fire.
    queueMicrotask(() => vm.destroy());
    return vm;
  }
}
