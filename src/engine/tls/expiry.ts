import { X509Certificate } from 'node:crypto';
import type { Metrics } from '../../sdk/metrics.ts';
import type { CertificateStore, KeyPair } from './certificates.ts';

/** Parsing is slow and holds the thread, so a large set of certificates appears over several scrapes. */
const MOST_PARSED_PER_SCRAPE = 500;

interface Expiry {
  readonly keyType: string;
  readonly seconds: number;
}

function expiryOf({ cert }: KeyPair): Expiry | undefined {
  try {
    const { publicKey, validTo } = new X509Certificate(cert);
    return { keyType: publicKey.asymmetricKeyType ?? '', seconds: Date.parse(validTo) / 1000 };
  } catch {
    return undefined;
  }
}

export function exportExpiry(metrics: Metrics, store: CertificateStore, defaultPair: KeyPair | undefined): void {
  const family = metrics.gauge({
    name: 'portico_certificate_expiry_timestamp_seconds',
    help: 'When a certificate expires. The default certificate has an empty ssl label.',
    labels: ['ssl', 'key_type'],
    merge: 'max',
  });
  const known = new WeakMap<KeyPair, Expiry | undefined>();
  metrics.beforeScrape(() => {
    let allowance = MOST_PARSED_PER_SCRAPE;
    const show = (id: string, pair: KeyPair): void => {
      if (!known.has(pair) && allowance-- > 0) known.set(pair, expiryOf(pair));
      const expiry = known.get(pair);
      if (expiry) family.series(id, expiry.keyType).value = expiry.seconds;
    };
    family.remove(() => true);
    if (defaultPair) show('', defaultPair);
    for (const { entity, pairs } of store.claims()) for (const pair of pairs) show(entity.id, pair);
  });
}
