// What HTTP's caching headers say.
import type { HeaderList } from '../../../sdk/index.ts';

/** Seconds by directive, in lower case. One with no number has `NaN`, which fails every comparison. */
export type Directives = ReadonlyMap<string, number>;

export function listIn(headers: HeaderList, name: string): string[] {
  const items = headers.getAll(name).flatMap((value) => value.split(','));
  return items.map((item) => item.trim().toLowerCase()).filter((item) => item !== '');
}

export function directivesOf(headers: HeaderList): Directives {
  const directives = new Map<string, number>();
  for (const item of listIn(headers, 'cache-control')) {
    const [name = '', value = ''] = item.split('=').map((part) => part.trim());
    if (!directives.has(name)) directives.set(name, Number(/^"?(\d+)"?$/.exec(value)?.[1]));
  }
  return directives;
}

/** Seconds that the reply has spent in other caches. */
export function ageOf(headers: HeaderList): number {
  return Number(/^\d{1,10}$/.exec(headers.get('age') ?? '')?.[0] ?? 0);
}

/** Milliseconds from `now` for which the backend calls its reply fresh, if it says. A malformed value is 0. */
export function statedLifetime(headers: HeaderList, now: number): number | undefined {
  const directives = directivesOf(headers);
  const seconds = directives.get('s-maxage') ?? directives.get('max-age');
  if (seconds !== undefined) return (seconds - ageOf(headers)) * 1000 || 0;
  const expires = headers.getAll('expires').at(-1);
  if (expires === undefined) return undefined;
  return (expires.endsWith('GMT') && Date.parse(expires) - now) || 0;
}

/** nginx's own header for the same, in seconds or as `@` and a time. */
export function acceleratedLifetime(headers: HeaderList, now: number): number | undefined {
  const [, at, seconds] = /^(@?)(\d+)$/.exec(headers.get('x-accel-expires') ?? '') ?? [];
  return seconds === undefined ? undefined : Number(seconds) * 1000 - (at ? now : 0);
}

export function forbidsSharing(headers: HeaderList): boolean {
  const directives = directivesOf(headers);
  return (
    ['private', 'no-store', 'no-cache'].some((name) => directives.has(name)) || listIn(headers, 'vary').includes('*')
  );
}

/** Whether the client says that it has this reply already. */
export function isNotModified(request: HeaderList, stored: HeaderList): boolean {
  const opaque = (tag: string): string => tag.trim().replace(/^W\//, '');
  const tags = request.getAll('if-none-match').flatMap((value) => value.split(',').map(opaque));
  const tag = stored.get('etag');
  if (tags.length > 0) return tags.includes('*') || (tag !== undefined && tags.includes(opaque(tag)));
  const since = request.get('if-modified-since');
  return since !== undefined && since === stored.get('last-modified');
}
