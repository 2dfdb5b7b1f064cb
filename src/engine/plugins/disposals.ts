import type { Logger } from '../../base/logger.ts';
import type { Awaitable } from '../../sdk/phases.ts';

export type CleanUp = () => Awaitable<void>;

/** Runs plugins' clean-ups, and knows which have not ended. */
export class Disposals {
  readonly #log: Logger;
  readonly #running = new Set<Promise<void>>();

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Never rejects. */
  run(cleanUps: readonly CleanUp[]): Promise<void> {
    const done = Promise.allSettled(cleanUps.map(async (cleanUp) => cleanUp())).then((results) => {
      this.#running.delete(done);
      for (const result of results) {
        if (result.status === 'rejected') this.#log.error({ err: result.reason }, 'a plugin failed to clean up');
      }
    });
    this.#running.add(done);
    return done;
  }

  /** Resolves once those that have begun have ended. */
  async settled(): Promise<void> {
    await Promise.all(this.#running);
  }
}
