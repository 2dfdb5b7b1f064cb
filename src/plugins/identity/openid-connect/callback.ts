import { type Context, encodePath } from '../../../sdk/index.ts';
import { absoluteUrl, pathOf } from '../session/addresses.ts';

const CALLBACK_SUFFIX = '/.apisix/redirect';

/** The `redirect_uri`. */
export class Callback {
  readonly #configured: string | undefined;
  readonly #path: string | undefined;

  constructor(configured: string | undefined) {
    this.#configured = configured;
    this.#path = configured && pathOf(configured);
  }

  isAt(path: string): boolean {
    return this.#path === undefined ? path.endsWith(CALLBACK_SUFFIX) : path === this.#path;
  }

  urlFor(ctx: Context): string {
    const { path } = ctx.request;
    const address = this.#configured ?? encodePath(this.isAt(path) ? path : path.replace(/\/$/, '') + CALLBACK_SUFFIX);
    return absoluteUrl(ctx, address);
  }
}
