import { setTimeout as sleep } from 'node:timers/promises';

export interface Pace {
  perSecond: number;
  burst: number;
  concurrency: number;
}

export const PACE: Pace = { perSecond: 50, burst: 50, concurrency: 4 };
/** The backlog gets one turn in this many, so that a stream of edits cannot starve it. */
const BACKLOG_TURN = 4;

/**
 * Keys that wait for work, each at most once in a lane and never worked on twice at a time. Urgent ones go in order.
 * The backlog goes newest first, so that an object just created does not wait behind thousands that came before it.
 */
export class WriteQueue {
  readonly #work: (key: string) => Promise<void>;
  readonly #pace: Pace;
  readonly #urgent = new Set<string>();
  readonly #backlog: string[] = [];
  readonly #inBacklog = new Set<string>();
  readonly #delayed = new Map<string, NodeJS.Timeout>();
  /** For each key being worked on, whether it has been added again as urgent or not. */
  readonly #active = new Map<string, boolean | undefined>();
  #turns = 0;
  #nextSlot = Number.NEGATIVE_INFINITY;
  #isWaking = false;

  /** `work` must not reject. */
  constructor(work: (key: string) => Promise<void>, pace: Pace) {
    this.#work = work;
    this.#pace = pace;
  }

  get size(): number {
    return this.#urgent.size + this.#backlog.length + this.#delayed.size + this.#active.size;
  }

  add(key: string, isUrgent: boolean, delay = 0): void {
    clearTimeout(this.#delayed.get(key));
    this.#delayed.delete(key);
    if (delay > 0)
      this.#delayed.set(
        key,
        setTimeout(() => this.add(key, isUrgent), delay),
      );
    else if (this.#active.has(key)) this.#active.set(key, isUrgent || this.#active.get(key) === true);
    else if (isUrgent) this.#urgent.add(key);
    else if (!this.#inBacklog.has(key)) {
      this.#inBacklog.add(key);
      this.#backlog.push(key);
    }
    this.#wake();
  }

  clear(): void {
    for (const timer of this.#delayed.values()) clearTimeout(timer);
    for (const keys of [this.#delayed, this.#urgent, this.#inBacklog]) keys.clear();
    this.#backlog.length = 0;
  }

  /** Work awaits this before each write, so that a key with nothing left to write costs nothing. */
  async slot(): Promise<void> {
    const [now, gap] = [performance.now(), 1000 / this.#pace.perSecond];
    this.#nextSlot = Math.max(this.#nextSlot + gap, now - gap * (this.#pace.burst - 1));
    if (this.#nextSlot > now) await sleep(this.#nextSlot - now, undefined, { ref: false });
  }

  /** Gives no new slot for this long. */
  pause(ms: number): void {
    this.#nextSlot = Math.max(this.#nextSlot, performance.now() + ms);
  }

  /** Not at once, so that a whole batch is in its lanes before the first key is chosen. */
  #wake(): void {
    if (this.#isWaking) return;
    this.#isWaking = true;
    setImmediate(() => {
      this.#isWaking = false;
      while (this.#active.size < this.#pace.concurrency) {
        const key = this.#take();
        if (key === undefined) return;
        if (this.#active.has(key)) this.add(key, false);
        else this.#start(key);
      }
    });
  }

  #take(): string | undefined {
    const [urgent] = this.#urgent;
    if (urgent !== undefined && (this.#backlog.length === 0 || ++this.#turns % BACKLOG_TURN !== 0)) {
      this.#urgent.delete(urgent);
      return urgent;
    }
    const key = this.#backlog.pop();
    if (key !== undefined) this.#inBacklog.delete(key);
    return key;
  }

  async #start(key: string): Promise<void> {
    this.#active.set(key, undefined);
    await this.#work(key);
    const again = this.#active.get(key);
    this.#active.delete(key);
    if (again !== undefined && !this.#delayed.has(key)) this.add(key, again);
    this.#wake();
  }
}
