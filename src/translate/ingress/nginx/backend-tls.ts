// The proxy-ssl-* annotations.
import { TLS_VERSIONS, type TlsHandshake } from '../../../model/upstream.ts';
import { doubtsAboutAuthorities } from '../../core/certificates/authorities.ts';
import { doubtsAbout } from '../../core/certificates/key-pairs.ts';
import { refusalOf } from '../../core/certificates/openssl.ts';
import { authoritiesOf, holdsKey, keyPairOf } from '../../core/certificates/secrets.ts';
import type { ObjectName } from '../../core/options.ts';
import type { UpstreamOverrides } from '../../core/upstream-request.ts';
import { compact } from '../../core/values.ts';
import type { IngressSettings } from './settings.ts';

function checkTlsSecret(settings: IngressSettings, secret: ObjectName, verifies: boolean): void {
  const { job } = settings;
  const [pair, trusted] = [keyPairOf(job.lookup, secret), authoritiesOf(job.lookup, secret, ['ca.crt'], 'backends')];
  if ('cause' in trusted && (verifies || 'cause' in pair))
    settings.closeUntilResolved('proxy-ssl-secret', `${trusted.cause}; give it the backend's CA certificate in ca.crt`);
  if ('cause' in pair && holdsKey(job.lookup, secret))
    job.unresolved(settings.field('proxy-ssl-secret'), `${pair.cause}, so no client certificate is sent to backends`);
  const doubts = [
    ...('cause' in pair ? [] : doubtsAbout(job.lookup, pair, 'client')),
    ...('cause' in trusted || !verifies ? [] : doubtsAboutAuthorities(job.lookup, trusted)),
  ];
  for (const doubt of doubts) settings.warn('proxy-ssl-secret', doubt);
}

export function readTls(settings: IngressSettings): UpstreamOverrides['tls'] {
  const secret = settings.reference('proxy-ssl-secret', 'Secret');
  const verify = settings.text('proxy-ssl-verify') ?? 'off';
  const serverName = settings.matching('proxy-ssl-name', /^[\w.-]+$/, 'a host name');
  if (verify !== 'on' && verify !== 'off') settings.error('proxy-ssl-verify', 'must be "on" or "off"');
  if (secret) checkTlsSecret(settings, secret, verify === 'on');
  return secret || serverName || verify === 'on' ? compact({ secret, verify: verify === 'on', serverName }) : undefined;
}

/** No OpenSSL of today has SSLv2 or SSLv3, so those are passed over. */
function parseVersions(text: string): TlsHandshake | undefined {
  const words = text.split(/\s+/).filter((word) => !/^SSLv[23]$/.test(word));
  const versions = TLS_VERSIONS.filter((version) => words.includes(version));
  if (versions.length === 0 || versions.length < new Set(words).size) return undefined;
  return { min_version: versions[0], max_version: versions.at(-1) };
}

export function readHandshake(settings: IngressSettings): TlsHandshake | undefined {
  const handshake = compact({
    ciphers: settings.parsed('proxy-ssl-ciphers', 'a list of ciphers that OpenSSL has', (ciphers) =>
      refusalOf({ ciphers }) === undefined ? ciphers : undefined,
    ),
    ...settings.parsed('proxy-ssl-protocols', `some of ${TLS_VERSIONS.join(' ')}`, parseVersions),
    verify_depth: settings.integer('proxy-ssl-verify-depth', 0, 100),
    omits_sni: settings.choice('proxy-ssl-server-name', ['on', 'off']) === 'off' || undefined,
  });
  return Object.keys(handshake).length > 0 ? handshake : undefined;
}
