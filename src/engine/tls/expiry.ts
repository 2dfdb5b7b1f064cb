import type { Metrics } from '../../sdk/metrics.ts';
import type { CertificateStore } from './certificates.ts';
import { factsOfPair, isParsed, type KeyPair, type Offer } from './choice.ts';

/** Parsing is slow and holds the thread, so a large set of certificates appears over several scrapes. */
const MOST_PARSED_PER_SCRAPE = 500;

export function exportExpiry(
  metrics: Metrics,
  store: CertificateStore,
  selfSigned: KeyPair | undefined,
  ofListeners: () => readonly Offer[],
): void {
  const family = metrics.gauge({
    name: 'portico_certificate_expiry_timestamp_seconds',
    help: 'When a certificate expires. The default certificate has an empty ssl label.',
    labels: ['ssl', 'key_type'],
    merge: 'max',
  });
  metrics.beforeScrape(() => {
    let allowance = MOST_PARSED_PER_SCRAPE;
    const show = (id: string, pair: KeyPair): void => {
      const facts = isParsed(pair) || allowance-- > 0 ? factsOfPair(pair) : undefined;
      if (facts) family.series(id, facts.keyType).value = facts.until / 1000;
    };
    family.remove(() => true);
    const [defaultPair = selfSigned] = store.defaultOffers;
    if (defaultPair) show('', defaultPair);
    for (const { entity, offers } of store.claims())
      if (!entity.value.is_default) for (const offer of offers) show(entity.id, offer);
    for (const offer of ofListeners()) show(offer.ssl, offer);
  });
}
