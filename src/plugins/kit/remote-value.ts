// A value that is fetched from a service and kept, such as an API's description.
import type { Awaitable } from '../../sdk/index.ts';

const RETRY_MS = 1000;

/** One fetch runs at a time. Once there is a value, no caller waits, and a failed refresh keeps it. */
export class RemoteValue<T extends object> {
  readonly #onFailure: (error: unknown) => void;
  #value: T | undefined;
  #fetchedAt = 0;
  #retryAt = 0;
  #pending: Promise<T | undefined> | undefined;

  constructor(onFailure: (error: unknown) => void) {
    this.#onFailure = onFailure;
  }

  /** `undefined` if no fetch has succeeded yet. */
  get(lifetimeMs: number, fetch: () => Promise<T>): Awaitable<T | undefined> {
    const now = Date.now();
    const isStale = this.#value === undefined || now >= this.#fetchedAt + lifetimeMs;
    if (isStale && now >= this.#retryAt) this.#pending ??= this.#refresh(fetch());
    return this.#value ?? this.#pending;
  }

  async #refresh(fetching: Promise<T>): Promise<T | undefined> {
    try {
      this.#value = await fetching;
      this.#fetchedAt = Date.now();
    } catch (error) {
      this.#retryAt = Date.now() + RETRY_MS;
      this.#onFailure(error);
    }
    this.#pending = undefined;
    return this.#value;
  }
}
