import { createHash } from 'node:crypto';
import type { Dictionary, PluginScope } from '../../../sdk/index.ts';
import { LONGEST_SESSION_MS, type Login } from './browser-sessions.ts';

const MOST_BYTES = 4 * 1024 * 1024;
const KEPT_S = LONGEST_SESSION_MS / 1000;
const NOT_ENDED = 0;

/** When sessions were ended, by the provider's name for them, so that this process refuses copies of their cookies. */
export class SignOuts {
  readonly #endedAt: Dictionary;
  readonly #purpose: readonly string[];

  constructor({ shared, owner }: PluginScope, purpose: readonly string[]) {
    // One for each namespace, so that no tenant can push out another's entries.
    this.#endedAt = shared.dictionary(`sign-outs/${owner.origin.namespace}`, MOST_BYTES);
    this.#purpose = purpose;
  }

  end(id: string): void {
    this.#endedAt.set(this.#keyOf(id), Date.now(), KEPT_S);
  }

  /** Makes a session known to `endIfTracked`. */
  track(id: string): void {
    this.#endedAt.add(this.#keyOf(id), NOT_ENDED, KEPT_S);
  }

  /** For a message that anyone could have sent, which must not fill the list. */
  endIfTracked(id: string): void {
    if (this.#endedAt.get(this.#keyOf(id)) === NOT_ENDED) this.end(id);
  }

  hasEnded(id: string, { startedAt }: Login): boolean {
    return Number(this.#endedAt.get(this.#keyOf(id))) >= startedAt;
  }

  #keyOf(id: string): string {
    return createHash('sha256')
      .update(JSON.stringify([this.#purpose, id]))
      .digest('base64');
  }
}
