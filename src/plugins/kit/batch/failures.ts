// What a sink can say of a batch that failed. After any other error, the whole batch may be tried again.

/** The service would refuse the same batch again. */
export class Refused extends Error {}

/** The service wants no batch for a while. */
export class RetryLater extends Error {
  readonly waitMs: number;

  constructor(message: string, waitMs: number) {
    super(message);
    this.waitMs = waitMs;
  }
}

/** `unsent` holds the indexes of the entries that may be tried again, and `refused` counts those that may not. */
export class PartlySent extends Error {
  readonly unsent: ReadonlySet<number>;
  readonly refused: number;

  constructor(message: string, unsent: Iterable<number>, refused = 0) {
    super(message);
    this.unsent = new Set(unsent);
    this.refused = refused;
  }
}

/** What became of the entries of a failed try. Those that are neither unsent nor refused were delivered. */
export function sortOut<Entry>(entries: Entry[], error: unknown): { unsent: Entry[]; refused: number } {
  if (error instanceof Refused) return { unsent: [], refused: entries.length };
  if (!(error instanceof PartlySent)) return { unsent: entries, refused: 0 };
  const unsent = entries.filter((_, index) => error.unsent.has(index));
  return { unsent, refused: Math.min(error.refused, entries.length - unsent.length) };
}
