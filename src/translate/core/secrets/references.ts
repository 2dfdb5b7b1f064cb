// Replaces the references in a value with what they name.
import { isObject } from '../../../base/json.ts';
import { type Fault, joinField } from '../../../base/problem.ts';
import type { Reason } from '../../../model/object-problem.ts';
import type { Translation } from '../translation.ts';
import { lookUpSecret, type Resolution } from './lookup.ts';

export const SECRET_REFERENCE = /^\$secret:\/\//i;
export const ENV_REFERENCE = /^\$env:\/\//i;
export const ANY_REFERENCE = /^\$(secret|env):\/\//i;

export interface Reference {
  text: string;
  /** Both are relative to the value that holds it. */
  field: string;
  path: string[];
}

export function holdsReference(value: unknown, pattern: RegExp): boolean {
  if (typeof value === 'string') return value.startsWith('$') && pattern.test(value);
  return (
    typeof value === 'object' && value !== null && Object.values(value).some((one) => holdsReference(one, pattern))
  );
}

/** A copy in which each text that matches is replaced. */
export function mapReferences(value: unknown, pattern: RegExp, replace: (reference: Reference) => string): unknown {
  const visit = (held: unknown, field: string, path: string[]): unknown => {
    if (typeof held === 'string') return pattern.test(held) ? replace({ text: held, field, path }) : held;
    if (Array.isArray(held)) return held.map((item, at) => visit(item, `${field}[${at}]`, [...path, String(at)]));
    if (!isObject(held)) return held;
    const members = Object.entries(held);
    return Object.fromEntries(
      members.map(([name, one]) => [name, visit(one, joinField(field, name), [...path, name])]),
    );
  };
  return visit(value, '', []);
}

/** A reference that has no value, or a value that does not fit. */
export interface Gap extends Fault {
  state: Exclude<Resolution['state'], 'found'>;
  reason?: Reason | undefined;
}

export interface Resolved {
  /** A reference with no value stays as it is written. */
  value: unknown;
  references: Reference[];
  found: string[];
  gaps: Gap[];
}

function lookUp(job: Translation, text: string): Resolution {
  if (SECRET_REFERENCE.test(text)) return lookUpSecret(job, text);
  const outcome = job.checks.variable(text);
  return 'value' in outcome ? { state: 'found', ...outcome } : { state: 'invalid', ...outcome };
}

const NOT_FETCHED = { pending: 'is being fetched', skipped: 'is fetched only by a running Portico' };

export function resolveAll(job: Translation, written: unknown, pattern: RegExp): Resolved {
  const resolved: Omit<Resolved, 'value'> = { references: [], found: [], gaps: [] };
  const value = mapReferences(written, pattern, (reference) => {
    const { text, field } = reference;
    const outcome = lookUp(job, text);
    resolved.references.push(reference);
    if (outcome.state === 'found') {
      resolved.found.push(outcome.value);
      return outcome.value;
    }
    if (outcome.state === 'invalid') resolved.gaps.push({ ...outcome, field });
    else {
      const cause = outcome.state === 'missing' ? outcome.cause : NOT_FETCHED[outcome.state];
      resolved.gaps.push({ state: outcome.state, field, cause: `${text} ${cause}` });
    }
    return text;
  });
  return { ...resolved, value };
}

/**
 * Reports the gaps, whose fields are now the object's, and returns the text for `closed`. What `isRevocable` is left
 * out when its value is missing, so that no earlier spec keeps it alive.
 */
export function reportGaps(job: Translation, gaps: readonly Gap[], isRevocable = false): string {
  for (const { state, field, cause, reason } of gaps) {
    if (state === 'invalid') job.error(field, cause, reason);
    if (state === 'missing') job.unresolved(field, cause, 'SecretNotResolved');
    if (state === 'pending') job.isWaiting = true;
    if (state === 'pending' || (state === 'missing' && !isRevocable)) job.incomplete = true;
  }
  return gaps.map(({ field, cause }) => `${field}: ${cause}`).at(0) ?? '';
}
