// nginx's choice among `location` blocks.
import { compileRegex, type Regex } from '../../sdk/index.ts';
import type { SnippetLocation } from '../../sdk/internal.ts';
import type { Run } from './run.ts';
import { Settings } from './settings.ts';
import { compileSteps, type Step } from './steps.ts';
import type { Variables } from './variables.ts';

export interface Location {
  written: SnippetLocation;
  regex: Regex | undefined;
  settings: Settings;
  steps: Step;
  /** The settings for the methods that `limit_except` does not list. */
  limited: Settings | undefined;
  inner: Location[];
}

export function compileLocation(written: SnippetLocation, variables: Variables, outer: Settings): Location {
  const settings = new Settings(written.settings, variables, outer);
  return {
    written,
    regex: written.match === 'regex' ? compileRegex(written.path) : undefined,
    settings,
    steps: compileSteps(written.steps, variables, settings),
    limited: written.limit_except && new Settings(written.limit_except.settings, variables, settings),
    inner: written.locations?.map((inner) => compileLocation(inner, variables, settings)) ?? [],
  };
}

/** How much of the path it covers: -1 for none, and infinity for an exact match. */
function reach({ match, path: own, proxies }: SnippetLocation, path: string): number {
  if (match === 'regex') return -1;
  if (path === own && (match === 'exact' || (match === 'segments' && !own.endsWith('/')))) return Infinity;
  const prefix = match === 'segments' && !own.endsWith('/') ? `${own}/` : own;
  // The router has the last word on whether a route takes a path.
  return proxies || (match !== 'exact' && path.startsWith(prefix)) ? prefix.length : -1;
}

/** An exact match, or else the first regex, or else the longest prefix. `isFinal` unless it is only a prefix. */
export function findLocation(
  locations: readonly Location[],
  run: Run,
): { location: Location; isFinal: boolean } | undefined {
  const { path } = run.ctx.request;
  let [longest, most]: [Location | undefined, number] = [undefined, -1];
  for (const location of locations) {
    const length = reach(location.written, path);
    // nginx refuses two of the same path. Here the snippet's wins, since it may be a guard.
    if (length > most || (length === most && longest?.written.proxies)) [longest, most] = [location, length];
  }
  const found = longest && (findLocation(longest.inner, run) ?? { location: longest, isFinal: false });
  if (found && (found.isFinal || most === Infinity)) return { location: found.location, isFinal: true };
  if (longest?.written.match === 'prefix_first') return found;
  const matched = locations.find(({ regex, written }) => regex && (run.matches(regex, path) || written.proxies));
  return matched ? { location: findLocation(matched.inner, run)?.location ?? matched, isFinal: true } : found;
}
