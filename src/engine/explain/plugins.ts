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

const filterOf = ({ written }: PluginInstance): unknown =>
  isObject(written) && isObject(written._meta) ? written._meta.filter : undefined;

function failedFilter(instance: PluginInstance, ctx: Context): string | undefined {
  const filter = filterOf(instance);
  const failed = filter === undefined ? undefined : compileCondition(filter).explain(ctx);
  return failed && `its filter needs ${failed}`;
}

/** With no request, filters are not tried, and a plugin that has one is `conditional`. */
export function tracePlugins({ sources, chain }: Plan, ctx?: Context): TracedPlugin[] {
  const { globals, route = [] } = sources;
  const owners = new Map<PluginInstance, Made>();
  for (const { owner, instances } of [...globals, ...route]) {
    if (owner) for (const instance of instances.values()) owners.set(instance, madeOf(owner));
  }
  const whySkipped = (instance: PluginInstance): string | undefined => {
    if (chain.instances.includes(instance)) return ctx && failedFilter(instance, ctx);
    if (instance.phases === undefined) return 'it is disabled';
    const stronger = route.findLast(({ instances }) => instances.has(instance.plugin.name))?.owner;
    return `it gives way to that of ${stronger?.kind} ${stronger?.id}`;
  };
  const traced = [...new Set([...chain.instances, ...owners.keys()])].flatMap((instance): TracedPlugin[] => {
    const [from, skipped] = [owners.get(instance), whySkipped(instance)];
    const phases = PHASES.filter((phase) => instance.phases?.[phase]);
    const { plugin, priority } = instance;
    const conditional = (!ctx && filterOf(instance) !== undefined) || undefined;
    const facts = { name: plugin.name, priority, phases: phases.length > 0 ? phases : undefined, skipped, conditional };
    return from ? [{ ...facts, from }] : [];
  });
  return traced.sort((a, b) => Number(a.skipped !== undefined) - Number(b.skipped !== undefined));
}
