import { type JsonObject, messageOf } from '../../base/json.ts';
import type { Entity } from '../../model/entity.ts';
import type { PluginFactory, StreamInstance } from '../plugins/factory.ts';

/** The plugins of one stream route, in order. They are disposed of once the route and its sessions have let go. */
export class StreamChain {
  readonly instances: StreamInstance[] = [];
  /** Why the route refuses every session. */
  readonly closed: string | undefined;
  #users = 1;

  constructor(factory: PluginFactory, owner: Entity, written: JsonObject, closed: string | undefined) {
    this.closed = closed;
    for (const [name, config] of closed === undefined ? Object.entries(written) : []) {
      try {
        this.instances.push(factory.streamInstance(owner, name, config));
      } catch (error) {
        this.closed = `${name}: ${messageOf(error)}`;
      }
    }
    this.instances.sort((a, b) => b.priority - a.priority);
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users === 0) for (const instance of this.instances) instance.dispose();
  }
}
