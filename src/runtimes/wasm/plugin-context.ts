import { timerMs } from '../../sdk/internal.ts';
import type { FaultBudget } from '../budget/fault-budget.ts';
import { GuestContext } from './context.ts';
import { LIMITS } from './limits.ts';
import type { Vm } from './vm.ts';

/** One use of the plugin, such as on a route. It outlives the instances that serve it. */
export interface Configuration {
  /** Names it in logs. */
  readonly key: string;
  readonly conf: Buffer;
  /** Absent during a trial run. */
  readonly budget?: FaultBudget;
}

/** One configuration inside one instance. SDKs also call it the root context. */
export class PluginContext extends GuestContext {
  readonly plugin = this;
  readonly ctx = undefined;
  readonly configuration: Configuration;
  isConfigured = false;
  #ticker: NodeJS.Timeout | undefined = undefined;

  constructor(vm: Vm, configuration: Configuration) {
    super(vm);
    this.configuration = configuration;
  }

  configure(): void {
    const { vm, id, configuration } = this;
    if (!vm.start(this)) return;
    const accepted = vm.run(this, 'proxy_on_configure', [id, configuration.conf.length], LIMITS.startMs) !== 0;
    this.isConfigured = accepted && !vm.isRetired;
    if (accepted) return;
    this.setTickPeriod(0);
    vm.host.log.error({ owner: configuration.key }, 'the Wasm module refused its conf, so its requests get 503');
  }

  setTickPeriod(periodMs: number): void {
    clearInterval(this.#ticker);
    this.vm.tickers.delete(this);
    if (periodMs === 0 || this.isDeleted) return;
    const tick = (): void => {
      if (this.configuration.budget?.isSpent) return;
      this.vm.run(this, 'proxy_on_tick', [this.id]);
      this.vm.failStranded();
    };
    this.#ticker = setInterval(tick, timerMs(Math.max(periodMs, LIMITS.shortestTickMs))).unref();
    this.vm.tickers.add(this);
  }

  fail(): void {
    this.setTickPeriod(0);
  }

  protected delete(): void {
    this.setTickPeriod(0);
    this.vm.run(this, 'proxy_on_delete', [this.id]);
  }
}
