import { type KeyPart, PARAMETER } from '../../model/route-paths.ts';
import type { Candidate, Routable } from './candidate.ts';
import { PatternTree, type Visitor } from './pattern-tree.ts';
import { insertRanked, withEntry } from './ranked-list.ts';

/** The prefixes that have the same text before their first parameter. */
interface Bucket<Entry> {
  /** Those that have no parameter. */
  literal: Entry[];
  withParameters: PatternTree<Entry> | undefined;
  size: number;
}

/** The texts of one length. */
interface Tier {
  readonly length: number;
  /** A bit for each character that one of them ends in, or once did. It spares most look-ups. */
  endings: number;
  size: number;
}

const endingAt = (text: string, length: number): number => 1 << (text.charCodeAt(length - 1) & 31);

function leadOf(key: readonly KeyPart[]): string {
  const parameter = key.indexOf(PARAMETER);
  return (parameter < 0 ? key : key.slice(0, parameter)).join('');
}

/** Lists of entries by prefix, visited from the longest. Among thousands, a map misses the cache less than a tree. */
export class PrefixIndex<Entry extends Candidate<Routable>> {
  readonly #buckets = new Map<string, Bucket<Entry>>();
  /** From the longest. */
  #tiers: Tier[] = [];

  add(key: readonly KeyPart[], entry: Entry): void {
    const lead = leadOf(key);
    const bucket = this.#buckets.get(lead) ?? { literal: [], withParameters: undefined, size: 0 };
    const tier = this.#tierOf(lead.length);
    this.#buckets.set(lead, bucket);
    bucket.size++;
    tier.size++;
    tier.endings |= endingAt(lead, lead.length);
    if (key.includes(PARAMETER)) {
      bucket.withParameters ??= new PatternTree('prefix');
      insertRanked(bucket.withParameters.listAt(key), entry);
    } else {
      bucket.literal = withEntry(bucket.literal, entry);
    }
  }

  remove(key: readonly KeyPart[], entry: Entry): void {
    const lead = leadOf(key);
    const bucket = this.#buckets.get(lead);
    if (bucket === undefined) return;
    const tier = this.#tierOf(lead.length);
    if (key.includes(PARAMETER)) bucket.withParameters?.remove(key, entry);
    else bucket.literal.splice(bucket.literal.indexOf(entry), 1);
    if (--bucket.size === 0) this.#buckets.delete(lead);
    if (--tier.size === 0) this.#tiers.splice(this.#tiers.indexOf(tier), 1);
  }

  search(path: string, visitor: Visitor<Entry>): boolean {
    for (const { length, endings } of this.#tiers) {
      if (length > path.length || (endings & endingAt(path, length)) === 0) continue;
      const bucket = this.#buckets.get(path.slice(0, length));
      if (bucket && (bucket.withParameters?.search(path, visitor) || visitor.visit(bucket.literal))) return true;
    }
    return false;
  }

  #tierOf(length: number): Tier {
    const at = this.#tiers.findLastIndex((tier) => tier.length > length) + 1;
    const found = this.#tiers[at];
    if (found?.length === length) return found;
    const tier = { length, endings: 0, size: 0 };
    this.#tiers = this.#tiers.toSpliced(at, 0, tier);
    return tier;
  }
}
