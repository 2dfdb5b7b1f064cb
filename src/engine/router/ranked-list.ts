import { compareUnderOneKey } from '../../model/precedence.ts';
import type { Candidate, Routable } from './candidate.ts';

/** Puts the entry after all that rank before it or with it. */
export function insertRanked<Entry extends Candidate<Routable>>(list: Entry[], entry: Entry): Entry[] {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareUnderOneKey(list[middle] ?? entry, entry) <= 0) low = middle + 1;
    else high = middle;
  }
  list.splice(low, 0, entry);
  return list;
}

/** The same, but it may return another list. Most lists hold one entry, and V8 gives one that grows room for 17. */
export function withEntry<Entry extends Candidate<Routable>>(list: Entry[] | undefined, entry: Entry): Entry[] {
  return list?.length ? insertRanked(list, entry) : [entry];
}
