// The filters and pages of a list.
import type { EntityKind } from '../../model/entity.ts';
import { checkRegex, compileRegex, RegexLimitError } from '../../sdk/regex/regex.ts';
import { itemsOf } from '../../translate/core/values.ts';
import { membersOf, valueAt } from '../paths.ts';
import { RULES } from './kinds.ts';
import { Refusal } from './reply.ts';

const PAGE_SIZES = { least: 10, most: 500 };
const LONGEST_FILTER = 256;
/** Filtering runs on the thread that also translates, so its cost is bounded. */
const FILTER_TIME = 2000;

type Test = (value: unknown) => boolean;

/** A part of the text, or a regex that finds one. */
function textTest(pattern: string, textsOf: (value: unknown) => unknown[]): Test {
  if (pattern.length > LONGEST_FILTER) throw new Refusal(400, `a filter has at most ${LONGEST_FILTER} characters`);
  const regex = checkRegex(pattern).length === 0 ? compileRegex(pattern) : undefined;
  return (value) =>
    textsOf(value).some((text) => typeof text === 'string' && (text.includes(pattern) || regex?.test(text)));
}

function testsOf(kind: EntityKind, query: URLSearchParams): Test[] {
  const [name, uri, label] = [query.get('name'), query.get('uri'), query.get('label')];
  const tests: Test[] = [];
  if (name) tests.push(textTest(name, (value) => [valueAt(value, ['name'])]));
  if (uri) {
    const literals = (value: unknown): unknown[] =>
      itemsOf(valueAt(value, ['paths'])).map((one) => valueAt(one, ['path']));
    tests.push(
      textTest(uri, (value) => [valueAt(value, ['uri']), ...itemsOf(valueAt(value, ['uris'])), ...literals(value)]),
    );
  }
  if (label !== null) {
    const fits = ([key, text]: [string, unknown]): boolean => label === key || label === `${key}:${text}`;
    tests.push((value) => membersOf(valueAt(value, ['labels'])).some(fits));
  }
  for (const [field, wanted] of new Map(new URLSearchParams(query.get('filter') ?? ''))) {
    if (!RULES[kind].filters?.includes(field)) throw new Refusal(400, `filter: ${kind} cannot be filtered by ${field}`);
    tests.push((value) => String(valueAt(value, [field]) ?? '') === wanted);
  }
  return tests;
}

export function filterItems<T extends { value: unknown }>(items: T[], kind: EntityKind, query: URLSearchParams): T[] {
  const tests = testsOf(kind, query);
  if (tests.length === 0) return items;
  const deadline = performance.now() + FILTER_TIME;
  const tooSlow = new Refusal(400, 'the filter takes too long; use a simpler pattern');
  try {
    return items.filter(({ value }) => {
      if (performance.now() > deadline) throw tooSlow;
      return tests.every((test) => test(value));
    });
  } catch (error) {
    throw error instanceof RegexLimitError ? tooSlow : error;
  }
}

/** Without `page_size`, all is one page. */
export function pageOf<T>(items: T[], query: URLSearchParams): T[] {
  if (!query.get('page_size')) return items;
  const [size, page] = [Number(query.get('page_size')), Math.max(Number(query.get('page')), 1)];
  const { least, most } = PAGE_SIZES;
  if (!Number.isInteger(size) || size < least || size > most) {
    throw new Refusal(400, `page_size must be between ${least} and ${most}`);
  }
  if (!Number.isInteger(page)) throw new Refusal(400, 'page must be a whole number');
  return items.slice((page - 1) * size, page * size);
}
