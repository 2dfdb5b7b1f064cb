import type { Entity } from '../../model/entity.ts';
import type { UpstreamHandle } from '../../sdk/context.ts';
import { ownUpstreamOf } from '../../sdk/sender.ts';
import type { PluginFactory } from '../plugins/factory.ts';
import { type PluginGroup, releaseGroup } from '../plugins/instance.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';

type OwnerKind = 'routes' | 'services' | 'plugin_configs' | 'consumer_groups' | 'global_rules';

/** An object that holds plugins, and perhaps an upstream. */
export interface Owner<E extends Entity<OwnerKind> = Entity<OwnerKind>> {
  readonly entity: E;
  readonly plugins: PluginGroup;
  readonly upstream: UpstreamHandle | undefined;
  readonly releaseUpstream: (() => void) | undefined;
}

/** The caller releases `previous` afterwards, so that what is unchanged carries over. */
export function compileOwner<E extends Entity<OwnerKind>>(
  entity: E,
  previous: Owner | undefined,
  factory: PluginFactory,
  upstreams: UpstreamRegistry,
): Owner<E> {
  const value: Entity<OwnerKind>['value'] = entity.value;
  const inline = 'upstream' in value ? value.upstream : undefined;
  const named = 'upstream_id' in value ? value.upstream_id : undefined;
  const upstream = ownUpstreamOf(entity);
  const releaseUpstream = upstream && named === undefined && inline ? upstreams.hold(upstream.id, inline) : undefined;
  const plugins = factory.group(entity, value, previous?.plugins);
  return { entity, plugins, upstream, releaseUpstream };
}

export function releaseOwner(owner: Owner | undefined): void {
  releaseGroup(owner?.plugins);
  owner?.releaseUpstream?.();
}

export function replaceOwner<O extends Owner>(owners: Map<string, O>, id: string, next: O | undefined): void {
  releaseOwner(owners.get(id));
  if (next === undefined) owners.delete(id);
  else owners.set(id, next);
}
