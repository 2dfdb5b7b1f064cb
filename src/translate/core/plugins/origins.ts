// Where a route's plugin was asked for, when that is not in the route's own list of plugins.
import { isObject } from '../../../base/json.ts';
import type { Origin } from '../../../model/entity.ts';

export interface PluginOrigin {
  origin: Origin;
  field: string;
}

/** The kinds whose plugins translation copies into routes. */
const COPIED_FROM = ['Ingress', 'PluginConfig', 'L4RoutePolicy'];

/** By the configuration, which routes hold by reference. So it stays out of the model that serving threads get. */
const origins = new WeakMap<object, PluginOrigin>();

export function notePluginOrigin(config: unknown, origin: Origin, field: string): void {
  if (isObject(config) && COPIED_FROM.includes(origin.kind)) origins.set(config, { origin, field });
}

export const pluginOriginOf = (config: unknown): PluginOrigin | undefined =>
  isObject(config) ? origins.get(config) : undefined;
