import type { Entity } from '../model/entity.ts';
import { compact } from './values.ts';

/**
 * What serves in an entity's place when its object is rejected and has no last good spec. Whatever would have taken
 * or guarded traffic still takes it, and refuses it. The rest is withheld.
 */
export function failClosed(entity: Entity, closed: string): Entity | undefined {
  switch (entity.kind) {
    case 'routes': {
      const { plugins, plugin_config_id, service_id, upstream, upstream_id, targets, timeout, ...match } = entity.value;
      return { ...entity, value: { ...match, closed } };
    }
    case 'stream_routes': {
      const { plugins, service_id, upstream, upstream_id, ...match } = entity.value;
      return { ...entity, value: { ...match, closed } };
    }
    case 'consumers': {
      const { group_id, ...identity } = entity.value;
      return { ...entity, value: { ...identity, closed } };
    }
    case 'consumer_groups':
    case 'plugin_configs':
    case 'global_rules':
      return { ...entity, value: { plugins: {}, closed } };
    case 'ssls': {
      const { sni, snis, status, client } = entity.value;
      return client && { ...entity, value: compact({ sni, snis, status, client: { ca: '' } }) };
    }
    default:
      return undefined;
  }
}
