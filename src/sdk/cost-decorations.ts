// The GraphQL cost decorations in a gateway's table.
import type { CostDecoration } from '../model/cost-decoration.ts';
import type { GatewayView } from './gateway.ts';

const NONE: readonly CostDecoration[] = [];

class CostDecorations {
  readonly #byId = new Map<string, CostDecoration>();
  #byService: Map<string, CostDecoration[]> | undefined;

  set(id: string, decoration: CostDecoration | undefined): void {
    if (decoration) this.#byId.set(id, decoration);
    else this.#byId.delete(id);
    this.#byService = undefined;
  }

  /** In the order of their ids. It is the same list until a decoration changes. */
  of(serviceId: string): readonly CostDecoration[] {
    if (!this.#byService) {
      this.#byService = new Map();
      for (const [, decoration] of [...this.#byId].sort(([a], [b]) => (a < b ? -1 : 1))) {
        const service = String(decoration.service_id);
        const list = this.#byService.get(service) ?? [];
        list.push(decoration);
        this.#byService.set(service, list);
      }
    }
    return this.#byService.get(serviceId) ?? NONE;
  }
}

// Kept beside the view and not on it, since the view is public.
const byGateway = new WeakMap<GatewayView, CostDecorations>();

export function costDecorationsOf(gateway: GatewayView): CostDecorations {
  const decorations = byGateway.get(gateway) ?? new CostDecorations();
  byGateway.set(gateway, decorations);
  return decorations;
}
