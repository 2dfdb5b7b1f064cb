// References in the fields of certificates and keys.
import { type Fault, joinField, under } from '../../../base/problem.ts';
import type { Translation } from '../translation.ts';
import { ANY_REFERENCE, type Gap, reportGaps, resolveAll, SECRET_REFERENCE } from './references.ts';

/** Resolves the PEM fields of one object, and remembers which of them are secret. */
export class PemFields {
  /** Relative to the object. */
  readonly secretPaths: string[][] = [];
  readonly #job: Translation;
  readonly #parent: string;
  readonly #fromManagers = new Set<string>();

  constructor(job: Translation, parent: string) {
    this.#job = job;
    this.#parent = parent;
  }

  /** Nothing, once it is reported, for a reference with no value. */
  read(written: string, field: string): string | undefined {
    if (!ANY_REFERENCE.test(written)) return written;
    const { found, gaps } = resolveAll(this.#job, written, ANY_REFERENCE);
    reportGaps(this.#job, under(joinField(this.#parent, field), gaps));
    if (SECRET_REFERENCE.test(written)) this.#fromManagers.add(field);
    if (gaps.length === 0) this.secretPaths.push(field.match(/\w+/g) ?? []);
    return found[0];
  }

  /** Reports a fault of these fields together. If a manager gave one, the object itself may be right. */
  refuse({ field, cause }: Fault, fields: readonly string[]): void {
    const state = fields.some((one) => this.#fromManagers.has(one)) ? 'missing' : 'invalid';
    const gap: Gap = { state, field: joinField(this.#parent, field), cause };
    reportGaps(this.#job, [gap]);
  }
}
