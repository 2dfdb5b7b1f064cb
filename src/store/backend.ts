// Where records are kept: named texts that change only by compare-and-set.
import { createHash } from 'node:crypto';

/** Valid as the name of a Secret and of a file, whatever the subject. The digest tells apart subjects that read alike. */
export function nameRecord(store: string, subject: string): string {
  const words =
    subject
      .slice(0, 60)
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  return `${store}.${[...words, createHash('sha256').update(subject).digest('hex').slice(0, 32)].join('-')}`;
}

export interface BackendListener {
  /** A `revision` differs whenever the text may. */
  onSet(name: string, text: string, revision: string): void;
  onDelete(name: string): void;
}

/** The record is not at the revision that the writer started from. */
export class Conflict extends Error {}

/** Storage could not be used. The message says what became of the change, where that is known. */
export class Unavailable extends Error {}

/** Once `write`, `remove` or `catchUp` resolves, the listener has heard of the result or of something later. */
export interface Backend {
  /** Resolves once the listener has heard of every record. */
  start(listener: BackendListener): Promise<void>;
  stop(): Promise<void>;
  /** With no `revision`, the record must not exist. */
  write(name: string, text: string, revision: string | undefined): Promise<void>;
  remove(name: string, revision: string): Promise<void>;
  /** Takes in what other replicas have done so far, to one record or to all. */
  catchUp(name?: string): Promise<void>;
  /** Where an operator finds a record. */
  describe(name: string): string;
}
