// Keeps every serving thread on the same version of each of the user's plugins.
import { messageOf } from '../base/json.ts';
import type { ServingThread } from './thread.ts';

export class PluginRollout {
  /** Hears of a running version that did not start on a new thread, whose requests for it then get 503. */
  onStartFailure: (name: string, cause: string) => void = () => {};
  /** What a new thread is given, by plugin name. */
  readonly #sources = new Map<string, unknown>();
  readonly #serving: () => readonly ServingThread[];
  readonly #startups = new Set<Promise<void>>();
  #lastSwap: Promise<unknown> = Promise.resolve();

  constructor(serving: () => readonly ServingThread[]) {
    this.#serving = serving;
  }

  /**
   * Starts a version on every thread, and lets it serve only if it started on all. Otherwise it throws, and nothing has
   * changed. With no source, the built-in plugin of that name serves, or none.
   */
  swap(name: string, source: unknown): Promise<void> {
    const swapped = Promise.allSettled([this.#lastSwap, ...this.#startups]).then(() => this.#swap(name, source));
    this.#lastSwap = swapped.catch(() => {});
    return swapped;
  }

  /** Brings threads up between swaps, so that they miss none. */
  betweenSwaps(bringUp: () => Promise<void>): Promise<void> {
    const startup = this.#lastSwap.then(bringUp).finally(() => this.#startups.delete(startup));
    this.#startups.add(startup);
    return startup;
  }

  /** Gives a new thread the versions that are running. */
  async install(thread: ServingThread): Promise<void> {
    for (const [name, source] of this.#sources) {
      await thread.call('stagePlugin', { name, source }).catch((error) => this.onStartFailure(name, messageOf(error)));
      await thread.call('commitPlugin', name);
    }
  }

  async #swap(name: string, source: unknown): Promise<void> {
    const threads = this.#serving();
    try {
      // One at a time, so that a version which hangs or ends its thread costs only one.
      for (const thread of threads) await thread.call('stagePlugin', { name, source });
    } catch (error) {
      await Promise.allSettled(threads.map((thread) => thread.call('discardPlugin', undefined)));
      throw error;
    }
    if (source === undefined) this.#sources.delete(name);
    else this.#sources.set(name, source);
    const commit = (thread: ServingThread): Promise<void> =>
      thread.call('commitPlugin', name).catch((error) => thread.stop(`a plugin was not swapped: ${messageOf(error)}`));
    await Promise.all(threads.map(commit));
  }
}
