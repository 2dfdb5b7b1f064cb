// `--default-ssl-certificate`. The flag is translated as an object of its own, so that it follows its Secret and
// has a place for its problems.
import { type Resource, STANDALONE } from '../../../model/resource.ts';
import type { Ssl } from '../../../model/ssl.ts';
import type { Translation } from '../translation.ts';
import { doubtsAbout } from './key-pairs.ts';
import { keyPairOf } from './secrets.ts';

export const DEFAULT_CERTIFICATE_FLAG: Resource = {
  apiVersion: STANDALONE,
  kind: 'Flag',
  metadata: { namespace: '', name: '--default-ssl-certificate' },
};

export function translateDefaultCertificate(job: Translation): void {
  const { lookup, options, origin } = job;
  if (!options.defaultSslCertificate) return;
  const pair = keyPairOf(lookup, options.defaultSslCertificate);
  if ('cause' in pair) {
    job.unresolved('', `${pair.cause}, so a self-signed certificate serves`);
    return;
  }
  for (const doubt of doubtsAbout(lookup, pair, 'server')) job.warn('', doubt);
  const value: Ssl = { cert: pair.cert, key: pair.key, is_default: true };
  // No standalone id has a slash.
  job.emit({ kind: 'ssls', id: 'Flag/default-ssl-certificate', value, origin });
}
