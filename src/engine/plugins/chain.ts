import type { Context } from '../../sdk/context.ts';
import type { FinishedContext, InternalPhases } from '../../sdk/handover.ts';
import type { Awaitable, BodyFilter, Handler } from '../../sdk/phases.ts';
import { NO_PLUGINS, type PluginGroup, type PluginInstance } from './instance.ts';

export interface Step<Run> {
  readonly plugin: string;
  readonly phase: keyof InternalPhases;
  readonly run: Run;
}

/** Everything that runs for a request, in order. */
export interface Chain {
  readonly rewrite: readonly Step<Handler>[];
  /** `rewrite` of the plugins that a consumer or a target added, then `access`, then `before_proxy`. */
  readonly admission: readonly Step<Handler>[];
  readonly headerFilters: readonly Step<Handler>[];
  readonly bodyFilters: readonly Step<BodyFilter>[];
  readonly beforeLog: readonly Step<(ctx: FinishedContext) => void>[];
  readonly log: readonly Step<(ctx: Context) => Awaitable<void>>[];
  /** The instances that a request must retain. */
  readonly disposables: readonly PluginInstance[];
  /** Global ones first. */
  readonly instances: readonly PluginInstance[];
  readonly closed: string | undefined;
}

export interface ChainSources {
  /** Oldest first. */
  globals: readonly PluginGroup[];
  /** Service, plugin config and route. A later one wins. Absent if no route matched. */
  route?: readonly PluginGroup[];
  /** Consumer group and consumer. */
  consumer?: readonly PluginGroup[];
  /** Those of the chosen target. They come after all others, and replace none. */
  target?: PluginGroup;
}

const byPriority = (a: PluginInstance, b: PluginInstance): number => b.priority - a.priority;
const isEnabled = (instance: PluginInstance): boolean => instance.phases !== undefined;

function steps<Name extends keyof InternalPhases>(
  instances: readonly PluginInstance[],
  phase: Name,
): Step<NonNullable<InternalPhases[Name]>>[] {
  return instances.flatMap(({ plugin, phases }) => {
    const run = phases?.[phase];
    return run ? [{ plugin: plugin.name, phase, run }] : [];
  });
}

function merge(groups: readonly PluginGroup[]): Map<string, PluginInstance> {
  return new Map(groups.flatMap((group) => [...group.instances]));
}

export function buildChain({ globals, route, consumer = [], target = NO_PLUGINS }: ChainSources): Chain {
  const onRoute = merge(route ?? []);
  const merged = merge([...(route ?? []), ...consumer]);
  const own = [...merged.values()].filter(isEnabled).sort(byPriority);
  const givesWay = ({ plugin }: PluginInstance): boolean =>
    plugin.runPolicy === 'prefer_route' && merged.get(plugin.name)?.phases !== undefined;
  const global = globals
    .flatMap((group) => [...group.instances.values()])
    .filter((instance) => isEnabled(instance) && !givesWay(instance))
    .sort(byPriority);
  const added = own.filter(({ plugin }) => plugin.type !== 'auth' && onRoute.get(plugin.name)?.phases === undefined);
  const ofTarget = [...target.instances.values()].filter(isEnabled).sort(byPriority);
  const all = [...global, ...own, ...ofTarget];
  return {
    rewrite: steps(all, 'rewrite'),
    admission: [
      ...steps([...added, ...ofTarget], 'rewrite'),
      ...steps(all, 'access'),
      ...(route ? steps(all, 'before_proxy') : []),
    ],
    headerFilters: [...steps(all, 'header_filter'), ...steps(all, 'delayed_header_filter')],
    bodyFilters: [...steps(all, 'body_filter'), ...steps(all, 'delayed_body_filter')],
    beforeLog: steps(all, 'before_log'),
    log: steps(all, 'log'),
    disposables: all.filter((instance) => instance.needsDisposal),
    instances: all,
    closed: [...globals, ...(route ?? []), ...consumer, target].find((group) => group.closed !== undefined)?.closed,
  };
}

export const EMPTY_CHAIN = buildChain({ globals: [] });
