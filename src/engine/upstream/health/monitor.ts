import type { Counters, SharedState } from '../../../sdk/shared-state.ts';
import type { Transport } from '../../io/transport.ts';

const TICK = 50;
/** For all upstreams of a thread together. */
const MOST_PROBES = 512;

interface Scheduled {
  readonly dueAt: number;
  probeDue(now: number): void;
}

/** The one timer behind all the active checks of a thread. */
export class HealthMonitor {
  readonly counters: Counters;
  readonly transport: Transport;
  /** How many are under way. */
  probes = 0;
  readonly #checkers = new Set<Scheduled>();
  #timer: NodeJS.Timeout | undefined;

  constructor(shared: SharedState, transport: Transport) {
    this.transport = transport;
    this.counters = shared.counters('portico:upstream-health');
  }

  get hasRoom(): boolean {
    return this.probes < MOST_PROBES;
  }

  add(checker: Scheduled): void {
    this.#checkers.add(checker);
    this.#timer ??= setInterval(() => this.#tick(), TICK).unref();
  }

  delete(checker: Scheduled): void {
    this.#checkers.delete(checker);
    if (this.#checkers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #tick(): void {
    const now = Date.now();
    // No checker sleeps for over a second, so a later time means that the clock was set back.
    const due = [...this.#checkers].filter(({ dueAt }) => dueAt <= now || dueAt > now + 1000);
    for (const checker of due) {
      if (!this.hasRoom) return;
      checker.probeDue(now);
      // To the back of the line, so that none starves while there is no room for all.
      this.#checkers.delete(checker);
      this.#checkers.add(checker);
    }
  }
}
