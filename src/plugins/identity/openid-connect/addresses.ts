// The addresses that a browser is sent to. Only the configuration and the provider can name another site.
import { type Context, encodePath, encodeUnsafe, percentDecode } from '../../../sdk/index.ts';

const CALLBACK_SUFFIX = '/.apisix/redirect';
const LONGEST_TARGET = 2048;

/** The engine has already replaced these headers, unless a trusted proxy sent them. */
function forwarded(ctx: Context, name: string): string | undefined {
  return ctx.request.headers.get(name)?.split(',', 1)[0]?.trim();
}

export function usesHttps(ctx: Context): boolean {
  return (forwarded(ctx, 'x-forwarded-proto') ?? ctx.request.scheme) === 'https';
}

/** A request's target as a `Location` on the same site. Browsers read `//host` and `/\host` as another one. */
export function localTarget(target: string): string {
  const safe = encodeUnsafe(target).replace(/^[/\\]*/, '/');
  return safe.length > LONGEST_TARGET ? '/' : safe;
}

/** The `redirect_uri`. */
export class Callback {
  readonly #configured: string | undefined;
  readonly #path: string | undefined;

  constructor(configured: string | undefined) {
    this.#configured = configured;
    this.#path = configured && percentDecode(new URL(configured, 'http://any').pathname);
  }

  isAt(path: string): boolean {
    return this.#path === undefined ? path.endsWith(CALLBACK_SUFFIX) : path === this.#path;
  }

  urlFor(ctx: Context): string {
    const { path, host } = ctx.request;
    const address = this.#configured ?? encodePath(this.isAt(path) ? path : path.replace(/\/$/, '') + CALLBACK_SUFFIX);
    if (!address.startsWith('/')) return address;
    return `${usesHttps(ctx) ? 'https' : 'http'}://${forwarded(ctx, 'x-forwarded-host') ?? host}${address}`;
  }
}
