import type { Logger } from '../../base/logger.ts';
import type { Entity } from '../../model/entity.ts';
import type { ListenerTable } from './listeners.ts';
import type { CompiledRoute } from './plan.ts';
import type { VirtualHost } from './virtual-host.ts';

/** Keeps each route in the routers of the listeners that it names, which may come after it and go before it. */
export class Attachments {
  readonly #listeners: ListenerTable;
  readonly #log: Logger;
  /** By listener, then by route. Each is a copy of the route, since its plan depends on the listener. */
  readonly #attached = new Map<string, Map<string, CompiledRoute>>();

  constructor(listeners: ListenerTable, log: Logger) {
    this.#listeners = listeners;
    this.#log = log;
  }

  /** Throws if the route cannot be compiled. */
  set(route: CompiledRoute, earlier: Entity<'routes'> | undefined, serviceHosts: readonly string[] | undefined): void {
    const { entity, plugins, upstream, releaseUpstream, targets } = route;
    const { id, value } = entity;
    if (value.listeners === undefined) this.#listeners.ofFlags.router.set(route, serviceHosts);
    for (const listenerId of value.listeners ?? []) {
      const key = keyOf(listenerId, id);
      // A spread would give each copy a hidden class of its own.
      const attached = { entity, plugins, upstream, releaseUpstream, targets, listenerId, key, plan: undefined };
      this.#listeners.virtualHostOf(listenerId)?.router.set(attached);
      const routes = this.#attached.get(listenerId) ?? new Map<string, CompiledRoute>();
      this.#attached.set(listenerId, routes.set(id, attached));
    }
    if (earlier) this.delete(earlier, route.entity);
  }

  /** From wherever `successor` does not serve. */
  delete({ id, value }: Entity<'routes'>, successor?: Entity<'routes'>): void {
    const kept = successor?.value.listeners;
    if (value.listeners === undefined && (successor === undefined || kept !== undefined))
      this.#listeners.ofFlags.router.delete(id);
    for (const listenerId of value.listeners ?? []) {
      if (kept?.includes(listenerId)) continue;
      this.#listeners.virtualHostOf(listenerId)?.router.delete(keyOf(listenerId, id));
      const routes = this.#attached.get(listenerId);
      if (routes?.delete(id) && routes.size === 0) this.#attached.delete(listenerId);
    }
  }

  routes(): CompiledRoute[] {
    return [...this.#attached.values()].flatMap((routes) => [...routes.values()]);
  }

  move(listenerId: string, from: VirtualHost | undefined, to: VirtualHost | undefined): void {
    for (const [id, route] of this.#attached.get(listenerId) ?? []) {
      from?.router.delete(keyOf(listenerId, id));
      try {
        to?.router.set(route);
      } catch (err) {
        this.#log.error({ kind: 'routes', id, err }, 'an object could not be compiled');
      }
    }
  }
}

const keyOf = (listenerId: string, routeId: string): string => `${listenerId}\n${routeId}`;
