import type { LiteralPath, Route } from '../../model/route.ts';
import { compileRegex, type Regex } from '../../sdk/regex/regex.ts';

/** Stands for a `:name` segment among the text of a key. */
export const PARAMETER = Symbol('parameter');
export type KeyPart = string | typeof PARAMETER;

/** One path of a route, as the router files it. */
export interface PathPattern {
  /** As APISIX would write it. Under one key, the longer text wins. */
  readonly text: string;
  readonly kind: 'exact' | 'parameters' | 'prefix' | 'regex';
  /** What the whole path is, or for a prefix what it starts with. */
  readonly key: readonly KeyPart[];
  /** The bare path of an Ingress `Prefix`, which gives way to an `Exact` one. */
  readonly implied?: boolean;
  /** For a star in the middle: the key only narrows the search, and the whole path must fit this. */
  readonly shape?: Regex;
  /** The length of a literal prefix as it was written, which ranks it among regexes. */
  readonly length?: number;
  /** The text may hold `:name` and `*name`. */
  readonly captures?: boolean;
}

const isParameter = (segment: string): boolean => segment.length > 1 && segment.startsWith(':');
const isStar = (segment: string): boolean => segment.startsWith('*');

function shapeOf(uri: string): Regex {
  const segments = uri.split('/').map((segment) => {
    if (isParameter(segment)) return '([^/]+)';
    if (isStar(segment)) return '(.*)';
    return segment.replace(/[\\^$.|?+()[\]{}]/g, '\\$&').replace(/\*.*/, '.*');
  });
  return compileRegex(`\\A${segments.join('/')}\\z`, 's');
}

function keyOf(text: string): KeyPart[] {
  if (!text.includes('/:')) return [text];
  return text
    .split('/')
    .flatMap((segment, index) => [index === 0 ? '' : '/', isParameter(segment) ? PARAMETER : segment]);
}

export function parseUri(uri: string): PathPattern {
  const star = uri.indexOf('*');
  if (star < 0) {
    const key = keyOf(uri);
    return key.includes(PARAMETER)
      ? { text: uri, kind: 'parameters', key, captures: true }
      : { text: uri, kind: 'exact', key: [uri] };
  }
  const isInMiddle = uri[star - 1] === '/' && uri.includes('/', star);
  return {
    text: uri,
    kind: 'prefix',
    key: keyOf(uri.slice(0, star)),
    shape: isInMiddle ? shapeOf(uri) : undefined,
    captures: true,
  };
}

function parseLiteral({ type, path }: LiteralPath): PathPattern[] {
  if (type === 'exact') return [{ text: path, kind: 'exact', key: [path] }];
  if (type === 'prefix') return [{ text: `${path}*`, kind: 'prefix', key: [path], length: path.length }];
  let bare = path;
  while (bare.endsWith('/')) bare = bare.slice(0, -1);
  const below: PathPattern = { text: `${bare}/*`, kind: 'prefix', key: [`${bare}/`], length: path.length };
  return bare === '' ? [below] : [{ text: bare, kind: 'exact', key: [bare], implied: true }, below];
}

export function pathsOf({ uri, uris = [], paths = [], path_regex: text }: Route): PathPattern[] {
  if (text !== undefined) return [{ text, kind: 'regex', key: [], shape: compileRegex(`^(?:${text})`, 'i') }];
  return [...(uri === undefined ? uris : [uri]).map(parseUri), ...paths.flatMap(parseLiteral)];
}

export const takesEverything = ({ key }: PathPattern): boolean => key.length === 1 && (key[0] === '/' || key[0] === '');

const KIND_ORDER = { exact: 0, parameters: 1, prefix: 2, regex: 3 } as const;

/** The lengths of the texts before, between and after a key's parameters. */
function textLengths(pattern: PathPattern): number[] {
  if (pattern.kind === 'prefix' && takesEverything(pattern)) return [0];
  const lengths = [0];
  for (const part of pattern.key) lengths.push(part === PARAMETER ? 0 : (lengths.pop() ?? 0) + part.length);
  return lengths;
}

/** The order in which one index visits two keys that fit the same path: text, then a parameter, then a star. */
export function bySpecificity(a: PathPattern, b: PathPattern): number {
  if (a.kind !== b.kind) return KIND_ORDER[a.kind] - KIND_ORDER[b.kind];
  const [ours, theirs] = [textLengths(a), textLengths(b)];
  const at = ours.findIndex((length, index) => length !== (theirs[index] ?? length));
  if (at >= 0) return (theirs[at] ?? 0) - (ours[at] ?? 0);
  return a.kind === 'prefix' ? theirs.length - ours.length : ours.length - theirs.length;
}

/** What the key cannot tell: the rest of a path with a star in its middle, and that a parameter is not empty. */
export function fits({ kind, key, shape }: PathPattern, path: string): boolean {
  if (kind === 'parameters') return key.at(-1) !== PARAMETER || !path.endsWith('/');
  return shape === undefined || shape.test(path);
}

/** What the pattern's `:name` or `*name` takes from a path that it matches. */
export function capture(pattern: PathPattern, path: string, name: string): string | undefined {
  if (!pattern.captures) return undefined;
  const segments = pattern.text.split('/');
  const nameOf = (segment: string): string => segment.slice(1) || ':ext';
  const capturing = segments.filter((segment) => isParameter(segment) || isStar(segment));
  const wanted = capturing.find((segment) => nameOf(segment) === name);
  if (wanted === undefined) return undefined;
  if (pattern.shape) return pattern.shape.exec(path)?.captures[capturing.indexOf(wanted) + 1];
  const rest = path.split('/').slice(segments.indexOf(wanted));
  return isStar(wanted) ? rest.join('/') : rest[0];
}
