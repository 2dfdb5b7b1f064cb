import type { Translation } from '../core/translation.ts';

/**
 * Reports a policy or filter that cannot be honoured, and returns the text for `closed`. Unlike `closeUntilResolved`,
 * it lets no earlier spec of the route serve, since that may lack the guard.
 */
export function close(job: Translation, field: string, cause: string): string {
  job.unresolved(field, cause);
  return field === '' ? cause : `${field}: ${cause}`;
}
