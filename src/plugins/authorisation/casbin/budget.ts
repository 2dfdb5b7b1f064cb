const UNMETERED_MS = 50;
const METERED_MS = 200;

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Bounds one decision at a time. Only a slow one is metered, and then by processor time, so that a process which
 * was merely throttled refuses nobody.
 */
export class Budget {
  #meterFrom = 0;
  #limit: number | undefined;

  start(): void {
    this.#meterFrom = performance.now() + UNMETERED_MS;
    this.#limit = undefined;
  }

  /** Throws once the time budget is spent. */
  check(): true {
    if (performance.now() < this.#meterFrom) return true;
    const used = processorMs();
    this.#limit ??= used + METERED_MS;
    if (used > this.#limit) throw new Error(`the policy took more than ${UNMETERED_MS + METERED_MS} ms`);
    return true;
  }
}
