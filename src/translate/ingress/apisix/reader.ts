import { suggestion } from '../../../base/spelling.ts';
import type { Translation } from '../../core/translation.ts';

/** The annotations of one Ingress that share a prefix. Names are given without it. */
export class Annotations<Name extends string> {
  readonly job: Translation;
  readonly #prefix: string;
  readonly #values = new Map<string, string>();
  readonly #asked = new Set<string>();

  /** Warns of each annotation that has the prefix and is not `known`. */
  constructor(job: Translation, prefix: string, known: readonly Name[]) {
    this.job = job;
    this.#prefix = prefix;
    const names: readonly string[] = known;
    for (const [key, value] of Object.entries(job.resource.metadata.annotations ?? {})) {
      if (!key.startsWith(prefix)) continue;
      const name = key.slice(prefix.length);
      if (names.includes(name)) this.#values.set(name, String(value));
      else job.warn(`metadata.annotations.${key}`, `unknown annotation${suggestion(name, known)}`);
    }
  }

  get isEmpty(): boolean {
    return this.#values.size === 0;
  }

  field(name: Name): string {
    return `metadata.annotations.${this.#prefix}${name}`;
  }

  /** Even with an empty value. */
  has(name: Name): boolean {
    this.#asked.add(name);
    return this.#values.has(name);
  }

  /** An empty value counts as none. */
  text(name: Name): string | undefined {
    this.#asked.add(name);
    return this.#values.get(name) || undefined;
  }

  list(name: Name): string[] | undefined {
    const items = this.text(name)
      ?.split(',')
      .map((item) => item.trim());
    return items?.filter((item) => item !== '');
  }

  /** On only when exactly `true`. Any other word but `false` is reported. */
  isOn(name: Name, severity: 'warning' | 'error' = 'warning'): boolean {
    const value = this.text(name);
    if (value !== undefined && value !== 'true' && value !== 'false') {
      const outcome = severity === 'warning' ? ', so it is off' : '';
      this.job.report(severity, this.field(name), `is neither "true" nor "false"${outcome}`);
    }
    return value === 'true';
  }

  /** Warns of each of these that is present. */
  ignore(names: readonly Name[], why: string): void {
    for (const name of names) if (this.has(name)) this.job.warn(this.field(name), `has no effect ${why}`);
  }

  /** Warns of each annotation that nothing has asked for. */
  reportUnasked(cause: string): void {
    for (const name of this.#values.keys())
      if (!this.#asked.has(name)) this.job.warn(`metadata.annotations.${this.#prefix}${name}`, cause);
  }
}
