const UNTIMED_STEPS = 1000;
const BYTES_PER_STEP = 100;
const BASE_MS = 250;
const BYTES_PER_MS = 10_000;
const MOST_DEFAULT_BYTES = 16 * 1024 * 1024;

/** Stops a validation that takes too long. References and choices can multiply the work of a small schema without end. */
export class Meter {
  #untimedSteps = 0;
  #allowedMs = 0;
  #deadline: number | undefined;
  #defaultBytes = 0;

  start(bodyBytes: number): void {
    // The clock is read only after many steps, so a pause of the whole process cannot fail an ordinary request.
    this.#untimedSteps = UNTIMED_STEPS - bodyBytes / BYTES_PER_STEP;
    this.#allowedMs = BASE_MS + bodyBytes / BYTES_PER_MS;
    this.#deadline = undefined;
    this.#defaultBytes = 0;
  }

  /** Throws once a bound is passed. */
  spend(steps: number, defaultBytes = 0): void {
    this.#defaultBytes += defaultBytes;
    if (this.#defaultBytes > MOST_DEFAULT_BYTES) throw new RangeError('too many defaults');
    this.#untimedSteps -= steps;
    if (this.#untimedSteps > 0) return;
    const now = performance.now();
    this.#deadline ??= now + this.#allowedMs;
    if (now > this.#deadline) throw new RangeError('out of time');
  }
}
