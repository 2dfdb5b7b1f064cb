// Bounds the lookups that run at once, so that names which get no answer cannot keep the others waiting.

const PROMPT_AT_ONCE = 64;
const SLOW_AT_ONCE = 192;
const PROMPT_MS = 250;

/** Every lookup starts in the prompt lane. One that takes too long there moves to the slow lane, or waits for it. */
export class LookupQueue<Name> {
  readonly #lookUp: (name: Name, signal: AbortSignal) => Promise<void>;
  readonly #waiting = new Set<Name>();
  readonly #waitingToRetry = new Set<Name>();
  readonly #waitingForSlow = new Set<Name>();
  readonly #prompt = new Map<Name, AbortController>();
  readonly #slow = new Map<Name, AbortController>();

  /** `lookUp` must not reject, and must drop its result once the signal has aborted. */
  constructor(lookUp: (name: Name, signal: AbortSignal) => Promise<void>) {
    this.#lookUp = lookUp;
  }

  /** A name whose last lookup failed goes after all others. */
  add(name: Name, hasFailed: boolean): void {
    (hasFailed ? this.#waitingToRetry : this.#waiting).add(name);
    this.#fillLanes();
  }

  delete(name: Name): void {
    for (const queue of [this.#waiting, this.#waitingToRetry, this.#waitingForSlow]) queue.delete(name);
    (this.#prompt.get(name) ?? this.#slow.get(name))?.abort();
  }

  #fillLanes(): void {
    this.#fill(this.#prompt, PROMPT_AT_ONCE, this.#waiting);
    this.#fill(this.#prompt, PROMPT_AT_ONCE, this.#waitingToRetry);
    this.#fill(this.#slow, SLOW_AT_ONCE, this.#waitingForSlow);
  }

  #fill(lane: Map<Name, AbortController>, most: number, queue: Set<Name>): void {
    for (const name of queue) {
      if (lane.size >= most) return;
      queue.delete(name);
      void this.#run(name, lane);
    }
  }

  async #run(name: Name, lane: Map<Name, AbortController>): Promise<void> {
    const run = new AbortController();
    lane.set(name, run);
    const timer = lane === this.#prompt ? setTimeout(() => this.#demote(name, run), PROMPT_MS).unref() : undefined;
    await this.#lookUp(name, run.signal);
    clearTimeout(timer);
    for (const held of [this.#prompt, this.#slow]) if (held.get(name) === run) held.delete(name);
    this.#fillLanes();
  }

  #demote(name: Name, run: AbortController): void {
    this.#prompt.delete(name);
    if (this.#slow.size < SLOW_AT_ONCE) {
      this.#slow.set(name, run);
    } else if (!run.signal.aborted) {
      run.abort();
      this.#waitingForSlow.add(name);
    }
    this.#fillLanes();
  }
}
