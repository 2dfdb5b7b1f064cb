// Which of the certificates for a name serve. It follows from the clock alone, so all replicas agree.
import { X509Certificate } from 'node:crypto';
import { type CertificateFacts, covers, factsOf } from '../../base/x509/certificate.ts';
import type { Ssl } from '../../model/ssl.ts';

export interface KeyPair {
  readonly cert: string;
  readonly key: string;
  readonly stapling?: Ssl['ocsp_stapling'];
}

/** One certificate of one version of an ssl object. */
export interface Offer extends KeyPair {
  /** No two share one. */
  readonly serial: number;
  readonly ssl: string;
}

const known = new WeakMap<KeyPair, CertificateFacts | undefined>();

export const isParsed = (pair: KeyPair): boolean => known.has(pair);

/** Parsing is slow, so it waits until somebody asks. */
export function factsOfPair(pair: KeyPair): CertificateFacts | undefined {
  if (!known.has(pair)) {
    try {
      known.set(pair, factsOf(new X509Certificate(pair.cert)));
    } catch {
      known.set(pair, undefined);
    }
  }
  return known.get(pair);
}

const FLAWLESS = 4;

/** To fit the name counts for more than to be valid. */
function meritOf(offer: Offer, name: string | undefined, now: number): number {
  const facts = factsOfPair(offer);
  if (!facts || facts.keyFlaw) return 0;
  const fits = name === undefined || covers(facts.hosts, name);
  return 1 + (fits ? 2 : 0) + (facts.from <= now && now < facts.until ? 1 : 0);
}

/**
 * The oldest of each key type, among the best. A worse one does not serve beside them, since a client that liked its
 * key type more would get it.
 */
function bestOf(oldestFirst: readonly Offer[], name: string | undefined): { merit: number; offers: Offer[] } {
  const now = Date.now();
  const merits = oldestFirst.map((offer) => meritOf(offer, name, now));
  const merit = merits.reduce((one, other) => Math.max(one, other), 0);
  const byKeyType = new Map<string | undefined, Offer>();
  for (const [index, offer] of oldestFirst.entries()) {
    const keyType = factsOfPair(offer)?.keyType;
    if (merits[index] === merit && !byKeyType.has(keyType)) byKeyType.set(keyType, offer);
  }
  return { merit, offers: [...byKeyType.values()] };
}

/** `groups` go from the exact name to the default. One gives way only to a certificate that is valid and fits. */
export function choose(groups: readonly (readonly Offer[])[], name: string | undefined): readonly Offer[] {
  const [first = [], ...wider] = groups.filter((group) => group.length > 0);
  if (first.length < 2 && wider.length === 0) return first;
  const nearest = bestOf(first, name);
  if (nearest.merit === FLAWLESS) return nearest.offers;
  return (wider.map((group) => bestOf(group, name)).find(({ merit }) => merit === FLAWLESS) ?? nearest).offers;
}
