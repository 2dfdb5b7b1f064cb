import type { Entity } from '../../model/entity.ts';
import type { UpstreamRequest } from '../../translate/core/upstream-request.ts';
import { NONE, SharedUpstream } from './units.ts';

/** The upstreams that routes ask for. Each lives as long as some object uses it. */
export class UpstreamPool {
  /** Those to build again, or to drop if they have no users. */
  readonly dirty = new Set<SharedUpstream>();
  readonly #byId = new Map<string, SharedUpstream>();
  readonly #withSubset = new Set<SharedUpstream>();

  exchange(held: readonly SharedUpstream[], requests: readonly UpstreamRequest[]): readonly SharedUpstream[] {
    const acquired = requests.length === 0 ? NONE : requests.map((request) => this.#acquire(request));
    for (const upstream of held) if (--upstream.users === 0) this.dirty.add(upstream);
    return acquired;
  }

  drop(upstream: SharedUpstream): void {
    this.#byId.delete(upstream.request.id);
    this.#withSubset.delete(upstream);
  }

  *entities(): Iterable<Entity> {
    for (const { entity } of this.#byId.values()) if (entity) yield entity;
  }

  podNamespaces(): Set<string> {
    return new Set(
      [...this.#withSubset].flatMap(({ request }) => (request.type === 'service' ? request.backend.namespace : [])),
    );
  }

  #acquire(request: UpstreamRequest): SharedUpstream {
    let upstream = this.#byId.get(request.id);
    if (!upstream) {
      upstream = new SharedUpstream(request);
      this.#byId.set(request.id, upstream);
      this.dirty.add(upstream);
      if (request.type === 'service' && request.backend.subset) this.#withSubset.add(upstream);
    } else if (request.type === 'written') {
      // The id of any other request says all there is to say.
      upstream.request = request;
      this.dirty.add(upstream);
    }
    upstream.users++;
    return upstream;
  }
}
