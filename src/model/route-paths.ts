// The ways to write a route's paths, brought to one form.
import { joined } from '../base/lists.ts';
import type { LiteralPath, Route } from './route.ts';

/** Stands for a `:name` segment among the text of a key. */
export const PARAMETER = Symbol('parameter');
export type KeyPart = string | typeof PARAMETER;

export interface RoutePath {
  /** As APISIX would write it. */
  readonly text: string;
  readonly kind: 'exact' | 'parameters' | 'prefix' | 'regex';
  /** What the whole path is, or for a prefix what it starts with. */
  readonly key: readonly KeyPart[];
  /** The bare path of a `Prefix`, which gives way to an `Exact` one. */
  readonly implied?: boolean;
  /** For a regex, or a star in the middle: the key only narrows the search, and the whole path must match this. */
  readonly regex?: { readonly source: string; readonly flags: string };
  /** The length of a literal prefix as it was written, which ranks it among regexes. */
  readonly length?: number;
  /** The text may hold `:name` and `*name`. */
  readonly captures?: boolean;
}

export const isParameter = (segment: string): boolean => segment.length > 1 && segment.startsWith(':');
export const isStar = (segment: string): boolean => segment.startsWith('*');
export const wholeText = (regex: string): string => `\\A(?:${regex})\\z`;

export const takesEverything = ({ key }: RoutePath): boolean => key.length === 1 && (key[0] === '/' || key[0] === '');

function regexOf(uri: string): RoutePath['regex'] {
  const segments = uri.split('/').map((segment) => {
    if (isParameter(segment)) return '([^/]+)';
    if (isStar(segment)) return '(.*)';
    return segment.replace(/[\\^$.|?+()[\]{}]/g, '\\$&').replace(/\*.*/, '.*');
  });
  return { source: `\\A${segments.join('/')}\\z`, flags: 's' };
}

function keyOf(text: string): KeyPart[] {
  if (!text.includes('/:')) return [text];
  return text
    .split('/')
    .flatMap((segment, index) => [index === 0 ? '' : '/', isParameter(segment) ? PARAMETER : segment]);
}

function parseUri(uri: string): RoutePath {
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
    regex: isInMiddle ? regexOf(uri) : undefined,
    captures: true,
  };
}

function parseLiteral({ type, path }: LiteralPath): RoutePath[] {
  if (type === 'exact') return [{ text: path, kind: 'exact', key: [path] }];
  if (type === 'prefix') return [{ text: `${path}*`, kind: 'prefix', key: [path], length: path.length }];
  let bare = path;
  while (bare.endsWith('/')) bare = bare.slice(0, -1);
  const below: RoutePath = { text: `${bare}/*`, kind: 'prefix', key: [`${bare}/`], length: path.length };
  return bare === '' ? [below] : [{ text: bare, kind: 'exact', key: [bare], implied: true }, below];
}

/** What a path cannot say of a call is left to the route's conditions. */
function grpcPath({ service, method }: NonNullable<Route['grpc']>): LiteralPath {
  if (service?.type !== 'exact') return { type: 'prefix', path: '/' };
  if (method?.type !== 'exact') return { type: 'prefix', path: `/${service.value}/` };
  return { type: 'exact', path: `/${service.value}/${method.value}` };
}

const regexPath = (text: string, source: string, flags: string): RoutePath[] => [
  { text, kind: 'regex', key: [], regex: { source, flags } },
];

export function routePaths({ uri, uris = [], paths = [], path_regex, full_path_regex, grpc }: Route): RoutePath[] {
  if (path_regex !== undefined) return regexPath(path_regex, `^(?:${path_regex})`, 'i');
  if (full_path_regex !== undefined) return regexPath(full_path_regex, wholeText(full_path_regex), '');
  const written = (uri === undefined ? uris : [uri]).map(parseUri).concat(joined(paths.map(parseLiteral)));
  return grpc && written.length === 0 ? parseLiteral(grpcPath(grpc)) : written;
}
