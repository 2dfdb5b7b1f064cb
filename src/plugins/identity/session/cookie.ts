// One long value in several cookies: `NAME=COUNT.PART`, then `NAME.2=PART` and so on.
import { type Context, findCookie, RequestState } from '../../../sdk/index.ts';
import { usesHttps } from './addresses.ts';

export interface CookieOptions {
  cookie_name: string;
  cookie_path: string;
  cookie_domain?: string;
  /** By default, whether the client uses HTTPS. */
  cookie_secure?: boolean;
  cookie_http_only: boolean;
  cookie_same_site: 'Strict' | 'Lax' | 'None' | 'Default';
}

/** Browsers keep 4096 bytes of name and value. */
const PART_LENGTH = 3900;
/** They must all fit in a request's head. */
const MOST_PARTS = 7;
const EXPIRED = '; Expires=Thu, 01 Jan 1970 00:00:01 GMT; Max-Age=0';

export class SessionCookie {
  readonly #names: string[];
  readonly #attributes: string;
  readonly #secure: boolean | undefined;
  readonly #sizeAdvice: string;
  readonly #pending = new RequestState<string[]>();

  constructor(config: CookieOptions, sizeAdvice = 'have the provider send less about the user') {
    this.#sizeAdvice = sizeAdvice;
    const { cookie_name: name, cookie_domain: domain, cookie_same_site: sameSite } = config;
    this.#names = Array.from({ length: MOST_PARTS }, (_, index) => (index === 0 ? name : `${name}.${index + 1}`));
    // Browsers drop a `SameSite=None` cookie that is not `Secure`.
    this.#secure = sameSite === 'None' || config.cookie_secure;
    this.#attributes = [
      domain ? `; Domain=${domain}` : '',
      `; Path=${config.cookie_path}`,
      sameSite === 'Default' ? '' : `; SameSite=${sameSite}`,
      config.cookie_http_only ? '; HttpOnly' : '',
    ].join('');
  }

  read(ctx: Context): string | undefined {
    const header = ctx.request.headers.getAll('cookie').join('; ');
    const count = Number(findCookie(header, this.#names[0] ?? '')?.[0]);
    if (!(count >= 1)) return undefined;
    return this.#names
      .slice(0, count)
      .map((name) => findCookie(header, name) ?? '')
      .join('')
      .slice(2);
  }

  /** With no value, deletes the cookies. Throws if the value is too long. */
  write(ctx: Context, value?: string): void {
    const count = value === undefined ? 0 : Math.ceil((value.length + 2) / PART_LENGTH);
    if (count > MOST_PARTS) {
      throw new Error(`the session needs more than ${MOST_PARTS} cookies: ${this.#sizeAdvice}`);
    }
    const whole = `${count}.${value}`;
    const attributes = this.#attributes + ((this.#secure ?? usesHttps(ctx)) ? '; Secure' : '');
    const lines = this.#names.flatMap((name, index) => {
      if (index < count) return `${name}=${whole.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH)}${attributes}`;
      return ctx.request.cookie(name) === undefined ? [] : `${name}=${attributes}${EXPIRED}`;
    });
    this.#pending.set(ctx, lines);
  }

  /** For `header_filter`: a `Set-Cookie` that was set any earlier would replace the backend's. */
  send(ctx: Context): void {
    for (const line of this.#pending.get(ctx) ?? []) ctx.response.headers.append('Set-Cookie', line);
  }
}
