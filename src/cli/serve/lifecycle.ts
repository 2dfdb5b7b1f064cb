import { setTimeout as sleep } from 'node:timers/promises';
import { exitOn, STOP_SIGNALS, type StopSignal } from '../signals.ts';
import type { Telemetry } from './telemetry.ts';

/** Where the process is in its life, and what it does at the end. */
export class Lifecycle {
  #phase: 'starting' | 'serving' | 'stopping' = 'starting';
  readonly #telemetry: Telemetry;
  readonly #delay: number;
  readonly #steps: (() => unknown)[] = [];

  /** `delay` is the time in milliseconds from the signal to the first step. */
  constructor(telemetry: Telemetry, delay: number) {
    this.#telemetry = telemetry;
    this.#delay = delay;
    for (const signal of STOP_SIGNALS) process.on(signal, () => this.#stop(signal));
  }

  get phase(): 'starting' | 'serving' | 'stopping' {
    return this.#phase;
  }

  markServing(): void {
    if (this.#phase === 'starting') this.#phase = 'serving';
  }

  /** Steps run one at a time, the last one added first. Each must end by itself. */
  onStop(step: () => unknown): void {
    this.#steps.unshift(step);
  }

  async #stop(signal: StopSignal): Promise<void> {
    if (this.#phase === 'stopping') exitOn(signal);
    const { log, flush } = this.#telemetry;
    const wasServing = this.#phase === 'serving';
    this.#phase = 'stopping';
    log.info({ signal }, 'stopping');
    // Before that, no traffic comes and nothing is held.
    if (wasServing) {
      await sleep(this.#delay);
      for (const step of this.#steps) {
        try {
          await step();
        } catch (err) {
          log.error({ err }, 'a shutdown step failed');
        }
      }
    }
    log.info({}, 'stopped');
    await flush();
    process.exit(0);
  }
}
