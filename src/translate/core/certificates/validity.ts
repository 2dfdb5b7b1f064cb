import type { X509Certificate } from 'node:crypto';
import type { Validity } from '../../../base/x509/certificate.ts';
import type { Lookup } from '../environment.ts';

const dateOf = (moment: number): string => new Date(moment).toISOString().replace('.000', '');

/** Why it is not valid now. The object is translated again when the answer changes. */
export function lapseOf(lookup: Lookup, { from, until }: Validity): string | undefined {
  if (from > 0 && !lookup.hasPassed(from)) return `is not valid before ${dateOf(from)}`;
  return Number.isFinite(until) && lookup.hasPassed(until) ? `expired on ${dateOf(until)}` : undefined;
}

export const nameOf = ({ subject = '' }: X509Certificate): string => JSON.stringify(subject.split('\n').at(-1));
