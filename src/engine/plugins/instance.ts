import type { Entity } from '../../model/entity.ts';
import type { PluginMeta } from '../../model/plugin-set.ts';
import { compileCondition, holds } from '../../sdk/condition.ts';
import { type Context, RequestState } from '../../sdk/context.ts';
import type { FinishedContext, InternalPhases } from '../../sdk/handover.ts';
import type { Awaitable, BodyFilter, Handler, Phases } from '../../sdk/phases.ts';
import { andThen } from '../../sdk/phases.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import type { PreFunction, ScriptPhase } from '../../sdk/scripts.ts';

const ROUTE_LEVELS = new Set<Entity['kind']>(['routes', 'services', 'plugin_configs']);

function withErrorResponse(phases: Phases, body: string | object): Phases {
  const wrap = (handler: Handler | undefined): Handler | undefined =>
    handler && ((ctx) => andThen(handler(ctx), (reply) => (reply && reply.status >= 400 ? { ...reply, body } : reply)));
  return {
    ...phases,
    rewrite: wrap(phases.rewrite),
    access: wrap(phases.access),
    before_proxy: wrap(phases.before_proxy),
  };
}

/** Runs each phase only if `admit` says so. */
function guarded(phases: InternalPhases, admit: (ctx: Context) => Awaitable<boolean>): InternalPhases {
  const handler = <Result>(
    run: ((ctx: Context) => Awaitable<Result>) | undefined,
  ): ((ctx: Context) => Awaitable<Result | undefined>) | undefined =>
    run && ((ctx) => andThen(admit(ctx), (admitted) => (admitted ? run(ctx) : undefined)));
  const filter = (run: BodyFilter | undefined): BodyFilter | undefined =>
    run && ((ctx, chunk, last) => andThen(admit(ctx), (admitted) => (admitted ? run(ctx, chunk, last) : undefined)));
  // Logging cannot wait for a verdict, and it is safer to mask too much.
  const beforeLog = (ctx: FinishedContext): void => {
    const admitted = admit(ctx);
    if (admitted instanceof Promise) admitted.catch(() => {});
    if (admitted !== false) phases.before_log?.(ctx);
  };
  return {
    rewrite: handler(phases.rewrite),
    access: handler(phases.access),
    before_proxy: handler(phases.before_proxy),
    header_filter: handler(phases.header_filter),
    delayed_header_filter: handler(phases.delayed_header_filter),
    body_filter: filter(phases.body_filter),
    delayed_body_filter: filter(phases.delayed_body_filter),
    before_log: phases.before_log && beforeLog,
    log: handler(phases.log),
    dispose: phases.dispose,
    credentialNames: phases.credentialNames,
  };
}

/** A route's own plugins are tested again once a consumer is known, as its plugins are merged in after `rewrite`. */
function withFilter(phases: Phases, vars: unknown[], isRoutes: boolean, isGuard: boolean): Phases {
  const condition = compileCondition(vars);
  // Otherwise a client could switch a guard off by padding its body.
  const mustRun = ({ request }: Context): boolean =>
    isGuard && condition.needsBody && request.hasBody && request.body === undefined;
  const testedOnce = (verdicts: RequestState<boolean>, ctx: Context): Awaitable<boolean> =>
    verdicts.get(ctx) ??
    andThen(holds(condition, ctx), (isMet) => {
      const verdict = isMet || mustRun(ctx);
      verdicts.set(ctx, verdict);
      return verdict;
    });
  const first = new RequestState<boolean>();
  const merged = isRoutes ? new RequestState<boolean>() : first;
  return {
    ...guarded(phases, (ctx) => testedOnce(ctx.identity === undefined ? first : merged, ctx)),
    rewrite: guarded(phases, (ctx) => testedOnce(first, ctx)).rewrite,
  };
}

export function withPreFunction(phases: Phases, before: PreFunction): Phases {
  const handler = (phase: ScriptPhase, run: Handler | undefined): Handler | undefined =>
    run && ((ctx) => andThen(before.run(ctx, phase), (reply) => reply ?? run(ctx)));
  const filter = (run: BodyFilter | undefined): BodyFilter | undefined =>
    run && ((ctx, chunk, last) => andThen(before.run(ctx, 'body_filter'), () => run(ctx, chunk, last)));
  const { log } = phases;
  return {
    ...phases,
    rewrite: handler('rewrite', phases.rewrite),
    access: handler('access', phases.access),
    before_proxy: handler('before_proxy', phases.before_proxy),
    header_filter: handler('header_filter', phases.header_filter),
    delayed_header_filter: handler('header_filter', phases.delayed_header_filter),
    body_filter: filter(phases.body_filter),
    delayed_body_filter: filter(phases.delayed_body_filter),
    log: log && ((ctx) => andThen(before.run(ctx, 'log'), () => log(ctx))),
  };
}

/** Builds `_meta` into the handlers, so that a plugin without it pays nothing. */
export function applyMeta(
  phases: Phases,
  { error_response, filter }: PluginMeta,
  owner: Entity,
  plugin: Plugin,
): Phases {
  const isGuard = plugin.type === 'auth' || plugin.controlsAccess === true;
  const answering = error_response === undefined ? phases : withErrorResponse(phases, error_response);
  return filter === undefined ? answering : withFilter(answering, filter, ROUTE_LEVELS.has(owner.kind), isGuard);
}

/** One configuration of one plugin. It is disposed of once its owner and every request have released it. */
export class PluginInstance {
  readonly plugin: Plugin;
  readonly priority: number;
  /** Absent if the plugin is switched off. */
  readonly phases: InternalPhases | undefined;
  /** The configuration as it was written, to tell whether an edit touched it. */
  readonly written: unknown;
  readonly #dispose: (() => void) | undefined;
  #users = 1;

  constructor(plugin: Plugin, written: unknown, meta: PluginMeta, phases?: Phases, dispose?: () => void) {
    this.plugin = plugin;
    this.written = written;
    this.priority = meta.priority ?? plugin.priority;
    this.phases = phases;
    this.#dispose = dispose;
  }

  get needsDisposal(): boolean {
    return this.#dispose !== undefined;
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users === 0) this.#dispose?.();
  }
}

/** The plugins of one object. */
export interface PluginGroup {
  readonly instances: ReadonlyMap<string, PluginInstance>;
  /** Why requests that these plugins apply to must be refused. */
  readonly closed: string | undefined;
  readonly owner?: Entity;
}

export const NO_PLUGINS: PluginGroup = { instances: new Map(), closed: undefined };

export function releaseGroup(group: PluginGroup | undefined): void {
  for (const instance of group?.instances.values() ?? []) instance.release();
}
