import { type Context, type Counters, type PluginScope, ReplyError } from '../../../sdk/index.ts';
import type { SamlMessage } from './message.ts';

/** Costs are in nodes of XML. */
const COST_OF_A_MESSAGE = 50;
const MOST_DEBT = 5000;
const FORGIVEN_PER_MS = 0.1;

/** Verifying a message holds the thread, and anyone can send one. So each client may send only so much that fails. */
export class FailureBudget {
  readonly #debts: Counters;

  constructor({ shared, owner }: PluginScope) {
    this.#debts = shared.counters(`saml-auth-failures/${owner.origin.namespace}`);
  }

  /** Charged first and refunded on success, so that messages which arrive together count too. */
  async spend<T>({ request }: Context, { nodes }: SamlMessage, verify: () => Promise<T>): Promise<T> {
    const cost = COST_OF_A_MESSAGE + nodes;
    if (!this.#charge(request.clientAddress, cost)) throw new ReplyError(429, 'too many invalid SAML messages');
    const verified = await verify();
    this.#charge(request.clientAddress, -cost);
    return verified;
  }

  /** A debt is kept as the time at which it will have been forgiven. */
  #charge(client: string, cost: number): boolean {
    return this.#debts.update(client, (cell, now) => {
      const clearAt = Math.max(cell.expiresAt, now) + cost / FORGIVEN_PER_MS;
      if (clearAt - now > MOST_DEBT / FORGIVEN_PER_MS) return false;
      cell.expiresAt = clearAt;
      return true;
    });
  }
}
