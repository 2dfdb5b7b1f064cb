// Sets of code points, and the ones that PCRE has names for.

export type Range = readonly [first: number, last: number];
/** Sorted, with no two ranges touching. */
export type CharacterSet = readonly Range[];

const LAST_CODE_POINT = 0x10ffff;
const CASE_DISTANCE = 32;

export function normalise(ranges: readonly Range[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharacterSet): CharacterSet {
  const gaps: Range[] = [];
  let next = 0;
  for (const [first, last] of set) {
    if (first > next) gaps.push([next, first - 1]);
    next = last + 1;
  }
  if (next <= LAST_CODE_POINT) gaps.push([next, LAST_CODE_POINT]);
  return gaps;
}

/** Adds the other case of ASCII letters, the only ones that PCRE folds outside its UTF mode. */
export function withBothCases(set: CharacterSet): CharacterSet {
  const shifted = set.flatMap(([first, last]): Range[] => [
    [Math.max(first, 0x41) + CASE_DISTANCE, Math.min(last, 0x5a) + CASE_DISTANCE],
    [Math.max(first, 0x61) - CASE_DISTANCE, Math.min(last, 0x7a) - CASE_DISTANCE],
  ]);
  return normalise([...set, ...shifted.filter(([first, last]) => first <= last)]);
}

export function contains(set: CharacterSet, point: number): boolean {
  let low = 0;
  let high = set.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    const range = set[middle];
    if (range === undefined || point < range[0]) high = middle;
    else if (point > range[1]) low = middle + 1;
    else return true;
  }
  return false;
}

/** Each argument is one character, or the first and last of a range. */
function setOf(...spans: string[]): CharacterSet {
  return normalise(spans.map((span) => [span.charCodeAt(0), span.charCodeAt(span.length - 1)]));
}

export const ANY = complement([]);
export const NOT_NEWLINE = complement(setOf('\n'));
export const WORD = setOf('09', 'AZ', '_', 'az');
export const VERTICAL_SPACE = setOf('\n\r', '\x85');

export const ESCAPE_CLASSES: ReadonlyMap<string, CharacterSet> = new Map(
  Object.entries({
    d: setOf('09'),
    w: WORD,
    s: setOf('\t\r', ' '),
    h: setOf('\t', ' ', '\xa0'),
    v: VERTICAL_SPACE,
  }).flatMap(([letter, set]) => [[letter, set] as const, [letter.toUpperCase(), complement(set)] as const]),
);

export const POSIX_CLASSES: ReadonlyMap<string, CharacterSet> = new Map(
  Object.entries({
    alnum: setOf('09', 'AZ', 'az'),
    alpha: setOf('AZ', 'az'),
    ascii: setOf('\0\x7f'),
    blank: setOf('\t', ' '),
    cntrl: setOf('\0\x1f', '\x7f'),
    digit: setOf('09'),
    graph: setOf('!~'),
    lower: setOf('az'),
    print: setOf(' ~'),
    punct: setOf('!/', ':@', '[`', '{~'),
    space: setOf('\t\r', ' '),
    upper: setOf('AZ'),
    word: WORD,
    xdigit: setOf('09', 'AF', 'af'),
  }),
);

// Only valid names are kept, so Unicode bounds this.
const properties = new Map<string, CharacterSet>();

function propertyTester(name: string): RegExp | undefined {
  for (const spelling of [name, `Script=${name}`]) {
    try {
      return new RegExp(`\\p{${spelling}}`, 'u');
    } catch {
      // It is not a Unicode property of this kind.
    }
  }
  return undefined;
}

/** A general category or a script, from V8's tables. */
export function unicodeProperty(name: string): CharacterSet | undefined {
  const known = properties.get(name);
  if (known) return known;
  const tester = /^\w+$/.test(name) ? propertyTester(name) : undefined;
  if (!tester) return undefined;
  const ranges: [number, number][] = [];
  for (let point = 0; point <= LAST_CODE_POINT; point++) {
    if (!tester.test(String.fromCodePoint(point))) continue;
    const previous = ranges.at(-1);
    if (previous?.[1] === point - 1) previous[1] = point;
    else ranges.push([point, point]);
  }
  properties.set(name, ranges);
  return ranges;
}
