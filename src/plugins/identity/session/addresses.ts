// The addresses that a browser is sent to. Only the configuration and the provider can name another site.
import { type Context, encodeUnsafe, percentDecode, type Reply, reply } from '../../../sdk/index.ts';

const LONGEST_TARGET = 2048;
const FORWARDED = { proto: /(?:^|;)\s*proto="?([^\s";]+)/i, host: /(?:^|;)\s*host="?([^\s";]+)/i };

export const NO_STORE = { 'Cache-Control': 'no-cache, no-store, max-age=0' };

export const redirect = (location: string): Reply => reply(302, undefined, { ...NO_STORE, Location: location });

/** What the first proxy saw. The engine has already removed these headers, unless a trusted proxy sent them. */
function forwarded({ request }: Context, part: 'proto' | 'host'): string | undefined {
  const firstHop = (name: string): string | undefined => request.headers.get(name)?.split(',', 1)[0]?.trim();
  return FORWARDED[part].exec(firstHop('forwarded') ?? '')?.[1] ?? firstHop(`x-forwarded-${part}`);
}

export function usesHttps(ctx: Context): boolean {
  return (forwarded(ctx, 'proto')?.toLowerCase() ?? ctx.request.scheme) === 'https';
}

/** Puts the browser's scheme and host in front of a path. A URL stays as it is. */
export function absoluteUrl(ctx: Context, address: string): string {
  if (!address.startsWith('/')) return address;
  return `${usesHttps(ctx) ? 'https' : 'http'}://${forwarded(ctx, 'host') ?? ctx.request.host}${address}`;
}

/** The decoded path of a URL or of a path, to compare with a request's. */
export function pathOf(address: string): string {
  return URL.canParse(address, 'http://any') ? percentDecode(new URL(address, 'http://any').pathname) : address;
}

/** A request's target as a `Location` on the same site. Browsers read `//host` and `/\host` as another one. */
export function localTarget(target: string): string {
  const safe = encodeUnsafe(target).replace(/^[/\\]*/, '/');
  return safe.length > LONGEST_TARGET ? '/' : safe;
}
