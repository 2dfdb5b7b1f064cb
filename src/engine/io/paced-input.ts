import type { Waiter } from './backlog.ts';

export interface PacedConnection {
  /** Passes on what has been read. False if that was nothing. */
  serveInput(): boolean;
  /** `isUnread` has changed. */
  updateReading(): void;
}

/**
 * Decides when a long stream's input is served. It is usually read as it comes, and `queued` until its turn. On a full
 * core it waits `unread`, which saves reads as well as writes. It is `due` while its turn lets that read happen.
 */
export class PacedInput implements Waiter {
  readonly #connection: PacedConnection;
  readonly #postpone: (waiter: Waiter) => void;
  #state: 'idle' | 'queued' | 'unread' | 'due' = 'idle';
  #isCoreFull = false;
  #isOn = false;

  constructor(connection: PacedConnection, postpone: (waiter: Waiter) => void) {
    this.#postpone = postpone;
    this.#connection = connection;
  }

  get isOn(): boolean {
    return this.#isOn;
  }

  get isUnread(): boolean {
    return this.#state === 'unread';
  }

  /** Its input may have come, and not been served. */
  get isWaiting(): boolean {
    return this.#state !== 'idle';
  }

  start(): void {
    this.#isOn = true;
  }

  /** The connection's next reply must not wait, so it is read again at once. */
  stop(): void {
    this.#isOn = false;
    if (this.#state !== 'unread') return;
    this.#state = 'queued';
    this.#connection.updateReading();
  }

  onRead(): void {
    if (this.#state === 'due') {
      this.#serve();
    } else if (this.#state === 'idle') {
      this.#state = 'queued';
      this.#postpone(this);
    }
  }

  onTurn(hasWaitedLong: boolean): void {
    this.#isCoreFull = hasWaitedLong;
    if (this.#state !== 'unread') {
      this.#serve();
      return;
    }
    this.#state = 'due';
    this.#connection.updateReading();
    // A read may have been on its way when the reading stopped.
    this.#connection.serveInput();
  }

  onTurnOver(): void {
    if (this.#state === 'due') this.#state = 'idle';
  }

  #serve(): void {
    this.#state = 'idle';
    if (!this.#connection.serveInput() || !this.#isCoreFull || !this.#isOn) return;
    this.#state = 'unread';
    this.#connection.updateReading();
    this.#postpone(this);
  }
}
