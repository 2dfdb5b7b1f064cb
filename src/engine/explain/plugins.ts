// A plan's plugins, and the object that each came from.
import { isObject } from '../../base/json.ts';
import { compileCondition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';
import type { PluginInstance } from '../plugins/instance.ts';
import type { Plan } from '../table/plan.ts';
import { madeOf } from './misses.ts';
import type { Made, TracedPlugin } from './trace.ts';

export const PHASES = [
  'rewrite',
  'access',
  'before_proxy',
  'header_filter',
  'delayed_header_filter',
  'body_filter',
  'delayed_body_filter',
  'log',
] as const;

function failedFilter({ written }: PluginInstance, ctx: Context): string | undefined {
  const filter = isObject(written) && isObject(written._meta) ? written._meta.filter : undefined;
  const failed = filter === undefined ? undefined : compileCondition(filter).explain(ctx);
  return failed && `its filter needs ${failed}`;
}

export function tracePlugins({ sources, chain }: Plan, ctx: Context): TracedPlugin[] {
  const { globals, route = [] } = sources;
  const owners = new Map<PluginInstance, Made>();
  for (const { owner, instances } of [...globals, ...route]) {
    if (owner) for (const instance of instances.values()) owners.set(instance, madeOf(owner));
  }
  const whySkipped = (instance: PluginInstance): string | undefined => {
    if (chain.instances.includes(instance)) return failedFilter(instance, ctx);
    if (instance.phases === undefined) return 'it is disabled';
    const stronger = route.findLast(({ instances }) => instances.has(instance.plugin.name))?.owner;
    return `it gives way to that of ${stronger?.kind} ${stronger?.id}`;
  };
  const traced = [...new Set([...chain.instances, ...owners.keys()])].flatMap((instance): TracedPlugin[] => {
    const [from, skipped] = [owners.get(instance), whySkipped(instance)];
    const phases = PHASES.filter((phase) => instance.phases?.[phase]);
    const { plugin, priority } = instance;
    return from ? [{ name: plugin.name, priority, from, phases: phases.length > 0 ? phases : undefined, skipped }] : [];
  });
  return traced.sort((a, b) => Number(a.skipped !== undefined) - Number(b.skipped !== undefined));
}
