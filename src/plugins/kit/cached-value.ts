/** A value that is fetched when it is needed, and kept for as long as it says. Callers share one fetch. */
export class CachedValue<T> {
  readonly #fetch: () => Promise<{ value: T; keepMs: number }>;
  #value: Promise<T> | undefined;
  #expiresAt = 0;

  constructor(fetch: () => Promise<{ value: T; keepMs: number }>) {
    this.#fetch = fetch;
  }

  /** A failure is not remembered. */
  get(): Promise<T> {
    if (this.#value !== undefined && Date.now() < this.#expiresAt) return this.#value;
    this.#expiresAt = Number.POSITIVE_INFINITY;
    this.#value = this.#fetch().then(
      ({ value, keepMs }) => {
        this.#expiresAt = Date.now() + keepMs;
        return value;
      },
      (error: unknown) => {
        this.forget();
        throw error;
      },
    );
    return this.#value;
  }

  forget(): void {
    this.#expiresAt = 0;
  }
}
