import type { Translation } from './translation.ts';

/** Warns of a path that no request has. */
export function checkPath(job: Translation, path: string, field: string): void {
  if (!path.startsWith('/') && !path.startsWith('*')) job.warn(field, 'never matches, since it does not start with /');
}
