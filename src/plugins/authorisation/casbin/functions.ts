// Casbin's matching functions, on the gateway's bounded regexes. The library's own can backtrack or loop for ever.
import { AddressSet, compileRegex, type RegexMatch } from '../../../sdk/index.ts';

export type MatchFunction = (...texts: string[]) => boolean | string;

const COLON_NAME = /:([^/]+)/g;
const BRACED_NAME = /\{([^/{}]+)\}/g;
const GLOB_PART = /\*\*|\[\^?[^[\]]+\]|[^\w/]/g;
const GLOB_MEANINGS = new Map([
  ['**', '.*'],
  ['*', '[^/]*'],
  ['?', '[^/]'],
]);

/** The text under the `*`, if the pattern has one and what comes before it fits. */
function afterPrefix(key: string, pattern: string): string | undefined {
  const star = pattern.indexOf('*');
  return star >= 0 && key.startsWith(pattern.slice(0, star)) ? key.slice(star) : undefined;
}

/** Each placeholder's name and the segment under it, or `undefined` if the path does not fit. */
function placeholders(path: string, pattern: string, placeholder: RegExp): [string, string][] | undefined {
  const names: string[] = [];
  const source = (pattern === '*' ? '.*' : pattern.replaceAll('/*', '/.*')).replace(
    placeholder,
    (_, name: string) => `(?<p${names.push(name) - 1}>[^/]+)`,
  );
  const match: RegexMatch | undefined = compileRegex(`^(?:${source})\\z`, 's').exec(path);
  return match && names.map((name, index) => [name, match.named[`p${index}`] ?? '']);
}

function repeatsAgree(path: string, pattern: string): boolean {
  const found = placeholders(path, pattern, BRACED_NAME);
  const last = new Map(found);
  return found?.every(([name, segment]) => last.get(name) === segment) ?? false;
}

function globMatch(key: string, glob: string): boolean {
  const source = glob.replace(GLOB_PART, (part) => {
    if (part.length > 2) return part;
    return GLOB_MEANINGS.get(part) ?? (part.charCodeAt(0) < 128 ? `\\${part}` : part);
  });
  return compileRegex(`^${source}\\z`, 's').test(key);
}

/** A function's `length` is the number of arguments that it takes. */
export const MATCH_FUNCTIONS: Readonly<Record<string, MatchFunction>> = {
  keyMatch: (key, pattern) => key === pattern || afterPrefix(key, pattern) !== undefined,
  keyGet: (key, pattern) => afterPrefix(key, pattern) ?? '',
  keyMatch2: (key, pattern) => placeholders(key, pattern, COLON_NAME) !== undefined,
  keyGet2: (key, pattern, name) => new Map(placeholders(key, pattern, COLON_NAME)).get(name) ?? '',
  keyMatch3: (key, pattern) => placeholders(key, pattern, BRACED_NAME) !== undefined,
  keyMatch4: repeatsAgree,
  keyMatch5: (key, pattern) => placeholders(key.split('?', 1).join(''), pattern, BRACED_NAME) !== undefined,
  regexMatch: (key, pattern) => compileRegex(pattern).test(key),
  globMatch,
  ipMatch: (address, range) => new AddressSet([range]).has(address),
};
