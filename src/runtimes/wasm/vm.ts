// One instance of a module with its contexts, and what happens when it faults.
import type { Dictionary, PluginHost, ServiceReply } from '../../sdk/index.ts';
import { refuse, STATUS } from './abi.ts';
import { START_FUNCTION } from './binary/confine.ts';
import type { GuestContext } from './context.ts';
import { Guest } from './guest.ts';
import type { MetricTable } from './hostcalls/metrics.ts';
import { CleanExit } from './hostcalls/wasi.ts';
import type { HttpContext } from './http-context.ts';
import { LIMITS } from './limits.ts';
import type { GuestMemory } from './memory.ts';
import type { GuestModule } from './module.ts';
import { type Configuration, PluginContext } from './plugin-context.ts';
import { Overrun, Stopwatch } from './stopwatch.ts';

const LARGEST_ID = 2 ** 31 - 1;
/** The assumed cost of making an instance, besides the time that the guest's own code takes. */
const INSTANTIATION_MS = 5;

/** What all instances of one plugin on one thread share. */
export interface VmEnvironment {
  readonly name: string;
  readonly module: GuestModule;
  readonly host: Pick<PluginHost, 'log'>;
  readonly metrics: MetricTable;
  readonly sharedData: Pick<Dictionary, 'get' | 'update'>;
  /** The unsupported host calls that have been logged. */
  readonly refusedCalls: Set<string>;
  /** Its HTTP calls are never sent. */
  readonly isTrial: boolean;
}

export class Vm {
  readonly environment: VmEnvironment;
  readonly host: VmEnvironment['host'];
  readonly contexts = new Map<number, GuestContext>();
  readonly plugins = new Map<Configuration, PluginContext>();
  readonly tickers = new Set<PluginContext>();
  readonly waiting = new Set<HttpContext>();
  requests = 0;
  pendingCalls = 0;
  /** What host calls act on. */
  current: GuestContext | undefined = undefined;
  /** Set during `proxy_on_http_call_response`, unless the call failed. */
  callReply: ServiceReply | undefined = undefined;
  /** It has faulted, so it takes no new requests and lives only until those that it has are over. */
  isRetired = false;
  isDestroyed = false;
  readonly #stopwatch = new Stopwatch();
  #guest: Guest | undefined = undefined;
  #lastId = 0;
  #restartMs = INSTANTIATION_MS;
  #overruns = 0;

  constructor(environment: VmEnvironment) {
    this.environment = environment;
    this.host = environment.host;
  }

  get memory(): GuestMemory {
    return this.#guest?.memory ?? refuse(STATUS.internalFailure);
  }

  exports(name: string): boolean {
    return this.environment.module.functions.has(name);
  }

  pluginFor(configuration: Configuration): PluginContext {
    const known = this.plugins.get(configuration);
    if (known) return known;
    const plugin = new PluginContext(this, configuration);
    this.plugins.set(configuration, plugin);
    plugin.configure();
    return plugin;
  }

  /** Creates a plugin context in the guest. The first one also starts the instance, as SDKs expect. */
  start(plugin: PluginContext): boolean {
    const isFirst = this.#guest === undefined;
    if (isFirst) this.#instantiate(plugin);
    this.#runToStart(plugin, 'proxy_on_context_create', [plugin.id, 0]);
    if (isFirst && this.#runToStart(plugin, 'proxy_on_vm_start', [plugin.id, 0]) === 0)
      this.#onFault(plugin, 'proxy_on_vm_start', new Error('it returned false'));
    return !this.isRetired;
  }

  /** Gives `undefined` if the module lacks the callback, or if it faults, in which case the context has failed. */
  run(
    context: GuestContext,
    callback: string,
    args: readonly number[],
    limitMs: number = LIMITS.callbackMs,
  ): number | undefined {
    if (!this.exports(callback)) return undefined;
    if (this.#guest === undefined) {
      context.fail();
      return undefined;
    }
    this.current = context;
    this.#stopwatch.reset(limitMs);
    try {
      const result = this.#guest.call(callback, args);
      if (limitMs === LIMITS.startMs) this.#restartMs += this.#stopwatch.spentMs;
      // The time to start the instance is not charged to the configuration that happens to come first.
      if (limitMs !== LIMITS.startMs || callback === 'proxy_on_configure')
        this.#charge(context, false, 0, callback.endsWith('_body') ? args[1] : undefined);
      return result;
    } catch (error) {
      // A command's `_start` may end by exiting, with its exports still usable.
      if (!(error instanceof CleanExit && callback === '_start')) this.#onFault(context, callback, error);
      return undefined;
    } finally {
      this.current = undefined;
    }
  }

  register(context: GuestContext): number {
    do this.#lastId = (this.#lastId % LARGEST_ID) + 1;
    while (this.contexts.has(this.#lastId));
    this.contexts.set(this.#lastId, context);
    return this.#lastId;
  }

  unregister(context: GuestContext): void {
    this.contexts.delete(context.id);
    if (context instanceof PluginContext) this.plugins.delete(context.configuration);
    if (this.isRetired && this.requests === 0) this.destroy();
  }

  /** With no call and no timer left, a paused request would only wait out its deadline. */
  failStranded(): void {
    if (this.pendingCalls > 0 || this.tickers.size > 0) return;
    for (const request of this.waiting)
      if (request.isWaiting) request.abandon('it paused the request, with no HTTP call or tick left to resume it');
  }

  /** Frees the instance. A request that still needs one of its callbacks fails. */
  destroy(): void {
    this.isRetired = true;
    this.isDestroyed = true;
    this.#guest = undefined;
    for (const plugin of this.tickers) plugin.setTickPeriod(0);
    for (const request of this.waiting) request.fail();
  }

  #instantiate(plugin: PluginContext): void {
    try {
      this.#guest = new Guest(this, this.#stopwatch);
    } catch (error) {
      this.#onFault(plugin, 'instantiation', error);
    }
    const entries = this.exports('_initialize') ? ['_initialize', 'main'] : ['_start'];
    for (const entry of [START_FUNCTION, ...entries]) this.#runToStart(plugin, entry, [0, 0]);
  }

  #runToStart(plugin: PluginContext, callback: string, args: readonly number[]): number | undefined {
    return this.isRetired ? undefined : this.run(plugin, callback, args, LIMITS.startMs);
  }

  #charge({ plugin, ctx }: GuestContext, isFault: boolean, recoveryMs: number, bodyBytes?: number): void {
    const { spentMs, startedAt = performance.now() } = this.#stopwatch;
    plugin.configuration.budget?.charge({ startedAt, ms: spentMs + recoveryMs, isFault, request: ctx, bodyBytes });
  }

  #onFault(context: GuestContext, callback: string, err: unknown): void {
    const { key } = context.plugin.configuration;
    this.host.log.error({ owner: key, callback, err }, 'a Wasm plugin faulted, so its instance is replaced');
    this.#charge(context, true, this.isRetired ? 0 : this.#restartMs);
    this.isRetired = true;
    context.fail();
    this.current?.fail();
    if (err instanceof Overrun) this.#overruns++;
    if (this.requests === 0 || this.#overruns >= LIMITS.overrunsPerInstance) this.destroy();
  }
}
