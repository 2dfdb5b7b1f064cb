// Locks between threads. Each names its holder, so that those of a dead thread can be freed.

const FREE = 0;
const SPINS = 200;
const NAP_MS = 0.05;
const LONGEST_WAIT_MS = 10_000;

export class Locks {
  readonly #words: Int32Array;
  readonly #holder: number;

  constructor(buffer: SharedArrayBuffer, threadId: number) {
    this.#words = new Int32Array(buffer);
    this.#holder = threadId + 1;
  }

  acquire(lock: number): void {
    if (Atomics.compareExchange(this.#words, lock, FREE, this.#holder) !== FREE) this.#waitFor(lock);
  }

  release(lock: number): void {
    Atomics.store(this.#words, lock, FREE);
  }

  releaseAll(): void {
    for (let lock = 0; lock < this.#words.length; lock++) {
      if (Atomics.load(this.#words, lock) === this.#holder) this.release(lock);
    }
  }

  // Waiters nap rather than wait to be woken, which keeps `release` to one store.
  #waitFor(lock: number): void {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    for (let tries = 0; ; tries++) {
      const holder = Atomics.compareExchange(this.#words, lock, FREE, this.#holder);
      if (holder === FREE) return;
      if (tries < SPINS) continue;
      if (performance.now() > deadline) throw new Error(`shared state is still locked by thread ${holder - 1}`);
      Atomics.wait(this.#words, lock, holder, NAP_MS);
    }
  }
}
