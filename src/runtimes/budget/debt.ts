/** CPU time that a script or a namespace owes its thread. It is repaid only while that code is not running. */
export class Debt {
  /** The milliseconds repaid for each idle millisecond. */
  readonly #repaidMs: number;
  #owedMs = 0;
  #restingSince = 0;

  /** `share` is the part of a thread that the debtor can go on taking without owing more. */
  constructor(share: number) {
    this.#repaidMs = share / (1 - share);
  }

  owedAt(time: number): number {
    return Math.max(0, this.#owedMs - Math.max(0, time - this.#restingSince) * this.#repaidMs);
  }

  /** For a run that began at `startedAt` and has just ended. */
  add(ms: number, startedAt: number): void {
    this.#owedMs = this.owedAt(startedAt) + ms;
    this.#restingSince = performance.now();
  }
}
