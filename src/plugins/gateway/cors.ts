import { type Context, type Phases, reply } from '../../sdk/index.ts';
import type { FilterOf } from '../../sdk/internal.ts';
import { USUAL_PORTS } from './modifiers.ts';

const ORIGIN = /^(https?):\/\/([\w.*-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/;
const PREFLIGHT_ANSWER = reply(204);
const OWN_HEADERS = [
  'allow-origin',
  'allow-credentials',
  'allow-methods',
  'allow-headers',
  'expose-headers',
  'max-age',
].map((name) => `access-control-${name}`);

function parseOrigin(text: string): { scheme: string; host: string; port: number } | undefined {
  const [, scheme, host, port] = ORIGIN.exec(text.toLowerCase()) ?? [];
  if (host === undefined || (scheme !== 'http' && scheme !== 'https')) return undefined;
  return { scheme, host, port: Number(port ?? USUAL_PORTS[scheme]) };
}

function compileOrigins(written: readonly string[]): (origin: string) => boolean {
  if (written.includes('*')) return () => true;
  const allowed = written.flatMap((text) => parseOrigin(text) ?? []);
  return (text) => {
    const origin = parseOrigin(text);
    return allowed.some(
      ({ scheme, host, port }) =>
        scheme === origin?.scheme &&
        port === origin.port &&
        (host.startsWith('*') ? origin.host.endsWith(host.slice(1)) : host === origin.host),
    );
  };
}

const isPreflight = ({ request: { method, headers } }: Context): boolean =>
  method === 'OPTIONS' && headers.has('origin') && headers.has('access-control-request-method');

/** For a `*` it names what was asked for, since browsers take a `*` literally where there are credentials. */
export function cors(filter: FilterOf<'cors'>): Phases {
  const { allow_methods = [], allow_headers = [], expose_headers = [], allow_credentials, max_age = 5 } = filter;
  const isAllowed = compileOrigins(filter.allow_origins ?? []);
  return {
    rewrite: (ctx) => (isPreflight(ctx) ? PREFLIGHT_ANSWER : undefined),
    header_filter(ctx): void {
      const { request, response } = ctx;
      const { headers } = response;
      const origin = request.headers.get('origin');
      const put = (name: string, list: readonly string[], forStar: () => string | undefined): void => {
        const value = list.includes('*') ? forStar() : list.join(', ');
        if (value) headers.set(name, value);
      };
      // The filter is the policy, whatever the backend allows.
      for (const name of OWN_HEADERS) headers.delete(name);
      headers.append('Vary', 'Origin');
      if (origin === undefined || !isAllowed(origin)) return;
      put('Access-Control-Expose-Headers', expose_headers, () =>
        allow_credentials ? Object.keys(headers.toObject()).join(', ') : '*',
      );
      headers.set('Access-Control-Allow-Origin', origin);
      if (allow_credentials) headers.set('Access-Control-Allow-Credentials', 'true');
      if (!isPreflight(ctx)) return;
      put('Access-Control-Allow-Methods', allow_methods, () => request.headers.get('access-control-request-method'));
      put('Access-Control-Allow-Headers', allow_headers, () => request.headers.get('access-control-request-headers'));
      headers.set('Access-Control-Max-Age', max_age);
    },
  };
}
