// The rows of Gateways, and of what applies to routes from outside: global rules, sets of plugins and policies.
import type { ObjectReport } from '../../controller/reconciler.ts';
import { behaviourOf } from '../../kinds/index.ts';
import { keyOf } from '../../model/resource.ts';
import { membersOf, valueAt } from '../paths.ts';
import type { ModelIndex } from './model-index.ts';
import { entityRow, objectRow, pluginNames } from './rows.ts';
import { keyOfOrigin, type Sources } from './sources.ts';
import type { GatewayRow, PolicyRow, Source } from './views.ts';

const itemsAt = (root: unknown, ...path: string[]): unknown[] => membersOf(valueAt(root, path)).map(([, item]) => item);
const textsOf = (items: unknown[], name: string): string[] =>
  items.map((item) => valueAt(item, [name])).filter((text) => typeof text === 'string');

export function gatewayRows(sources: Sources): GatewayRow[] {
  return [...sources.reports.values()]
    .filter(({ resource }) => behaviourOf(resource.kind)?.role === 'listener')
    .map((report) => ({
      ...objectRow(sources, report),
      addresses: textsOf(itemsAt(report.facts?.fields, 'addresses'), 'value'),
    }));
}

export function globalRuleRows(model: ModelIndex, sources: Sources): PolicyRow[] {
  return model.all('global_rules').map((entity) => ({
    ...entityRow(sources, entity),
    plugins: pluginNames(entity),
    targets: entity.value.listener_groups?.map((group): Source => {
      const [namespace = '', name] = group.split('/');
      return name === undefined ? { kind: '', namespace, name: '' } : { kind: 'Gateway', namespace, name };
    }),
  }));
}

function targetsOf({ resource }: ObjectReport): Source[] {
  return itemsAt(resource, 'spec', 'targetRefs').map((target) => ({
    kind: textsOf([target], 'kind').join(),
    namespace: resource.metadata.namespace,
    name: textsOf([target], 'name').join(),
  }));
}

export function policyRows(model: ModelIndex, sources: Sources): PolicyRow[] {
  const sets = [...model.all('plugin_configs'), ...model.all('consumer_groups'), ...model.all('plugin_metadata')];
  const listed = new Set(sets.map(({ origin }) => keyOfOrigin(origin)));
  const policies = [...sources.reports.values()].filter(
    ({ resource }) => /(?:Policy|PluginConfig)$/.test(resource.kind) && !listed.has(keyOf(resource)),
  );
  return [
    ...sets.map((entity) => ({
      ...entityRow(sources, entity),
      plugins: entity.kind === 'plugin_metadata' ? [entity.id] : pluginNames(entity),
    })),
    ...policies.map((report) => ({
      ...objectRow(sources, report),
      plugins: textsOf(itemsAt(report.resource, 'spec', 'plugins'), 'name'),
      targets: targetsOf(report),
    })),
  ];
}
