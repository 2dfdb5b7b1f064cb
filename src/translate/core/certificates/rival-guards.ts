import { createHash } from 'node:crypto';
import type { Ssl } from '../../../model/ssl.ts';
import { describeObject } from '../ids.ts';
import { NoteType } from '../notes.ts';
import type { Translation } from '../translation.ts';

const clientRules = new NoteType<{ owner: string; demand: string }>('client-rule');

/** Equal for rules that admit the same clients. */
export function demandOf({ client, verify_client }: Ssl): string {
  const { ca, crl, depth = 1, skip_mtls_uri_regex } = client ?? {};
  return createHash('sha256')
    .update(JSON.stringify([ca, crl, depth, skip_mtls_uri_regex, verify_client]))
    .digest('base64');
}

/** Only the oldest rule for a name is enforced. Returns the warning for one that differs from it. */
export function rivalGuard(job: Translation, names: readonly string[], demand: string): string | undefined {
  const owner = describeObject(job.origin);
  let warning: string | undefined;
  for (const name of names) {
    clientRules.publish(job, name, { owner, demand });
    const oldest = clientRules.read(job, name);
    if (oldest && oldest.owner !== owner && oldest.demand !== demand)
      warning ??= `has no effect on ${name}, whose clients are verified as the older ${oldest.owner} says; make them agree`;
  }
  return warning;
}
