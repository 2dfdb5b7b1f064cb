import type { Upstream } from '../../model/upstream.ts';
import { LiveUpstream, type UpstreamServices } from './upstream.ts';

/** Every upstream by id. Routes name them and do not hold them, so a change of endpoints touches no route. */
export class UpstreamRegistry {
  readonly #upstreams = new Map<string, LiveUpstream>();
  readonly #holders = new Map<string, number>();
  readonly #services: UpstreamServices;

  constructor(services: UpstreamServices) {
    this.#services = services;
  }

  get(id: string): LiveUpstream | undefined {
    return this.#upstreams.get(id);
  }

  set(id: string, config: Upstream): void {
    const upstream = this.#upstreams.get(id) ?? new LiveUpstream(id, this.#services);
    upstream.update(config);
    this.#upstreams.set(id, upstream);
  }

  delete(id: string): void {
    this.#upstreams.delete(id);
  }

  /** For an upstream written inside another object. It stays until every version of that object has let go. */
  hold(id: string, config: Upstream): () => void {
    this.set(id, config);
    this.#holders.set(id, (this.#holders.get(id) ?? 0) + 1);
    return () => {
      const holders = (this.#holders.get(id) ?? 1) - 1;
      if (holders > 0) {
        this.#holders.set(id, holders);
      } else {
        this.#holders.delete(id);
        this.delete(id);
      }
    };
  }
}
