import type { Route } from '../../model/route.ts';
import { isParameter, isStar, PARAMETER, type RoutePath, routePaths } from '../../model/route-paths.ts';
import { compileRegex, type Regex } from '../../sdk/regex/regex.ts';

/** One path of a route, ready to match. */
export interface PathPattern extends RoutePath {
  /** The compiled `regex`. */
  readonly shape?: Regex;
}

export function pathsOf(route: Route): PathPattern[] {
  return routePaths(route).map((path) =>
    path.regex ? { ...path, shape: compileRegex(path.regex.source, path.regex.flags) } : path,
  );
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
