import type { Metrics, Tally } from '../sdk/metrics.ts';
import { droppedLines } from './logger.ts';

interface LogHearer {
  readonly hasStopped: boolean;
  call(name: 'logText', text: string): Promise<unknown>;
}

const MOST_WAITING_CHARACTERS = 1024 * 1024;

/** Passes the process's log to one of the threads whose plugins asked for it. */
export class LogRelay {
  readonly #hearers = new Set<LogHearer>();
  readonly #metrics: Metrics;
  #dropped: Tally | undefined;
  #waiting = '';
  #isSending = false;

  constructor(metrics: Metrics) {
    this.#metrics = metrics;
  }

  add(hearer: LogHearer): void {
    this.#hearers.add(hearer);
  }

  delete(hearer: LogHearer): void {
    this.#hearers.delete(hearer);
  }

  offer(text: string, lines: number): void {
    if (this.#hearers.size === 0) return;
    if (this.#waiting.length + text.length > MOST_WAITING_CHARACTERS) {
      this.#dropped ??= droppedLines(this.#metrics).series('relay');
      this.#dropped.value += lines;
      return;
    }
    this.#waiting += text;
    if (!this.#isSending) void this.#send();
  }

  async #send(): Promise<void> {
    this.#isSending = true;
    while (this.#waiting !== '') {
      const text = this.#waiting;
      this.#waiting = '';
      for (const hearer of this.#hearers) if (hearer.hasStopped) this.#hearers.delete(hearer);
      const [first] = this.#hearers;
      // Logging the failure would feed the relay.
      await first?.call('logText', text).catch(() => {});
    }
    this.#isSending = false;
  }
}
