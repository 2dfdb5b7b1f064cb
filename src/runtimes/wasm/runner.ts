// One plugin on one thread: the instance that takes new requests, and those that are draining after a fault.
import { type Context, type Phases, type PluginHost, type PluginScope, RequestState } from '../../sdk/index.ts';
import { FaultBudget } from '../budget/fault-budget.ts';
import { MetricTable } from './hostcalls/metrics.ts';
import { HttpContext, UNAVAILABLE } from './http-context.ts';
import { LIMITS } from './limits.ts';
import type { GuestModule } from './module.ts';
import type { Configuration } from './plugin-context.ts';
import { Vm, type VmEnvironment } from './vm.ts';

export class Runner {
  readonly #environment: VmEnvironment;
  /** Oldest first. All but the last have faulted. */
  #instances: Vm[] = [];

  constructor(name: string, module: GuestModule, host: PluginHost) {
    const metrics = new MetricTable(host.metrics, name);
    const sharedData = host.shared.dictionary(`wasm/${name}`, LIMITS.sharedBytes);
    this.#environment = { name, module, host, metrics, sharedData, refusedCalls: new Set(), isTrial: false };
  }

  phasesFor({ key, owner, log, metrics }: PluginScope, conf: Buffer, requestPhase: 'access' | 'rewrite'): Phases {
    const budget = new FaultBudget({ namespace: owner.origin.namespace, script: key, log, metrics });
    const configuration: Configuration = { key, conf, budget };
    const contexts = new RequestState<HttpContext | 'refused'>();
    const open = (ctx: Context): HttpContext | undefined => {
      const context = this.#open(configuration, ctx);
      contexts.set(ctx, context ?? 'refused');
      return context;
    };
    const { functions } = this.#environment.module;
    const seesReplies = functions.has('proxy_on_response_headers');
    const phases: Phases = {
      header_filter: (ctx) => {
        const known = contexts.get(ctx);
        if (known) return known === 'refused' ? undefined : known.onResponse();
        // An earlier plugin answered, so the request phase never ran.
        if (!seesReplies) return undefined;
        const context = open(ctx);
        return context ? context.onResponse() : UNAVAILABLE;
      },
      dispose: () => {
        for (const vm of this.#instances) vm.plugins.get(configuration)?.close();
      },
    };
    phases[requestPhase] = (ctx) => {
      const context = open(ctx);
      return context ? context.onRequest() : UNAVAILABLE;
    };
    if (functions.has('proxy_on_response_body') || functions.has('proxy_on_response_trailers')) {
      phases.body_filter = (ctx, chunk, last) => {
        const known = contexts.get(ctx);
        return known instanceof HttpContext ? known.onResponseBody(chunk, last) : undefined;
      };
    }
    return phases;
  }

  destroy(): void {
    for (const vm of this.#instances.splice(0)) vm.destroy();
  }

  #open(configuration: Configuration, ctx: Context): HttpContext | undefined {
    if (!configuration.budget?.admit(ctx)) return undefined;
    const plugin = this.#soundInstance().pluginFor(configuration);
    if (!plugin.isConfigured) return undefined;
    const context = new HttpContext(plugin, ctx);
    ctx.defer(() => context.close());
    return context;
  }

  #soundInstance(): Vm {
    const newest = this.#instances.at(-1);
    if (newest && !newest.isRetired) return newest;
    const draining = this.#instances.filter((vm) => !vm.isDestroyed);
    if (draining.length > LIMITS.drainingInstances) draining.shift()?.destroy();
    const vm = new Vm(this.#environment);
    this.#instances = [...draining, vm];
    return vm;
  }
}
