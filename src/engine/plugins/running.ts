import { confinedTo } from '../../model/entity.ts';
import type { ControlEndpoint, PublicEndpoint } from '../../sdk/endpoints.ts';
import type { Consumers, Plugin, PluginHost } from '../../sdk/plugin.ts';
import { registerVariable } from '../../sdk/variables/variable.ts';
import { NO_ROUTE } from '../replies.ts';

export type HostServices = Omit<PluginHost, 'attributes' | 'metadata'>;

/** One version of a plugin on one thread, from its `init` to its `destroy`. */
export class RunningPlugin {
  readonly plugin: Plugin;
  readonly host: PluginHost;
  metadata: unknown;
  readonly #unregister: (() => void)[] = [];
  #users = 0;
  #onIdle: (() => void) | undefined;

  constructor(plugin: Plugin, services: HostServices, parseAttributes: () => unknown) {
    // Most plugins are never used, so their schemas are compiled only when something reads the result.
    let parsed: unknown;
    this.plugin = plugin;
    this.host = {
      ...services,
      get attributes(): unknown {
        parsed ??= parseAttributes();
        return parsed;
      },
      metadata: () => this.metadata,
    };
  }

  /** Throws if this version cannot run. Requests see nothing of it yet. */
  init(): void {
    for (const [name, read] of Object.entries(this.plugin.variables ?? {})) registerVariable(name, read)();
    this.plugin.init?.(this.host);
  }

  publishVariables(): void {
    for (const [name, read] of Object.entries(this.plugin.variables ?? {}))
      this.#unregister.push(registerVariable(name, read));
  }

  /** Keeps `idle` waiting until the returned function is called. */
  hold(): () => void {
    this.#users++;
    return () => {
      if (--this.#users === 0) this.#onIdle?.();
    };
  }

  idle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#users === 0) resolve();
      else this.#onIdle = resolve;
    });
  }

  /** Makes `idle` resolve whoever still holds the plugin. */
  stopWaiting(): void {
    this.#onIdle?.();
  }

  async destroy(): Promise<void> {
    for (const unregister of this.#unregister.splice(0)) unregister();
    await this.plugin.destroy?.();
  }

  publicEndpoints(consumers: Consumers<unknown>): PublicEndpoint[] {
    const forTenants = this.plugin.tenantEndpoints?.(this.host.attributes) ?? [];
    return (this.plugin.api?.(this.host, consumers) ?? []).map((endpoint) => ({
      ...endpoint,
      handler: (ctx) => {
        // By the route, whoever exposes it there: a tenant's plugins can fool the guards of a global rule.
        if (confinedTo(ctx.route) !== undefined && !forTenants.includes(endpoint.uri)) return NO_ROUTE;
        ctx.defer(this.hold());
        return endpoint.handler(ctx);
      },
    }));
  }

  controlEndpoints(): ControlEndpoint[] {
    return (this.plugin.controlApi?.(this.host) ?? []).map((endpoint) => ({
      ...endpoint,
      handler: async (request) => {
        const release = this.hold();
        try {
          return await endpoint.handler(request);
        } finally {
          release();
        }
      },
    }));
  }
}
