// Keeps credentials out of log entries and spans.
import { type Context, type HeaderList, percentDecode, RequestState } from '../../sdk/index.ts';

export const MASK = '******';

/** What data-mask has done to `request.body`, for a logger that has kept a copy of its own. */
export const bodyMasks = new RequestState<readonly ((body: Buffer) => Buffer)[]>();

const HEADERS = new Set([
  'authorization',
  'proxy-authorization',
  'cookie',
  'set-cookie',
  'apikey',
  'api-key',
  'x-api-key',
  'x-auth-token',
  'x-access-token',
  'x-id-token',
  'x-refresh-token',
  'x-amz-security-token',
  'apisix-csrf-token',
]);
const ARGS = new Set([
  'apikey',
  'api_key',
  'jwt',
  'access_token',
  'id_token',
  'id_token_hint',
  'refresh_token',
  'client_secret',
  'password',
]);
const HOLD_URLS = new Set(['referer', 'location', 'x-forwarded-uri']);
/** OAuth's authorization code comes with a `state`. Alone, `code` is an ordinary argument. */
const HAS_STATE = /(?:^|&)state=/;

/** Masks the usual names, and those that the request's own plugins read credentials from. */
export class Masker {
  readonly #headers: string[];
  readonly #args: string[];

  constructor({ credentialNames = [] }: Pick<Context, 'credentialNames'>) {
    this.#headers = credentialNames.flatMap(({ headers }) => headers.map((name) => name.toLowerCase()));
    this.#args = credentialNames.flatMap(({ args }) => args);
  }

  query(raw: string): string {
    if (raw === '') return raw;
    const pairs = raw.split('&').map((pair) => {
      const equals = pair.indexOf('=');
      if (equals < 0) return pair;
      const name = percentDecode(pair.slice(0, equals).replaceAll('+', ' '));
      const isSecret = ARGS.has(name.toLowerCase()) || this.#args.includes(name);
      return isSecret ? pair.slice(0, equals + 1) + MASK : pair;
    });
    const masked = pairs.join('&');
    return HAS_STATE.test(raw) ? masked.replace(/(^|&)code=[^&]*/g, `$1code=${MASK}`) : masked;
  }

  url(url: string): string {
    const start = url.indexOf('?') + 1;
    return start === 0 ? url : url.slice(0, start) + this.query(url.slice(start));
  }

  /** `key` is in lower case. */
  header(key: string, value: string): string {
    if (HEADERS.has(key) || this.#headers.includes(key)) return MASK;
    return HOLD_URLS.has(key) ? this.url(value) : value;
  }

  headers(list: HeaderList): Record<string, string | string[]> {
    const values = list.toObject();
    for (const [key, value] of Object.entries(values)) {
      values[key] = typeof value === 'string' ? this.header(key, value) : value.map((one) => this.header(key, one));
    }
    return values;
  }
}
