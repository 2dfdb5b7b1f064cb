// The control port has no password, so a browser must not carry a foreign page's requests to it.
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { parseHost } from '../../engine/proxy/request-target.ts';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

/** On every reply. */
export const GUARD_HEADERS: Readonly<Record<string, string>> = {
  'content-security-policy': POLICY.join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cache-control': 'no-store',
};

/** DNS rebinding needs a host name that the attacker controls. The port is not checked, since a tunnel may use any. */
function isOwnHost(authority: string, names: readonly string[]): boolean {
  const host = parseHost(authority);
  if (host === undefined) return false;
  return host === 'localhost' || isIP(host.replace(/^\[(.*)\]$/, '$1')) !== 0 || names.includes(host);
}

/** Another site may link to the dashboard, whose page holds no data and takes no action based on its URL. */
function isLinkToDashboard({ method, url, headers }: IncomingMessage): boolean {
  const isNavigation = headers['sec-fetch-mode'] === 'navigate' && headers['sec-fetch-dest'] === 'document';
  return isNavigation && method === 'GET' && url === '/';
}

/** Why the request must be refused, if it must. */
export function whyForeign(request: IncomingMessage, names: readonly string[]): string | undefined {
  const { host = '', origin, 'sec-fetch-site': site = 'none' } = request.headers;
  if (!isOwnHost(host, names)) return 'Host must be localhost, an IP address, or a name given to --control-host';
  const ownOrigins = [`http://${host}`, `https://${host}`].map((own) => own.toLowerCase());
  const isOwnOrigin = origin === undefined || ownOrigins.includes(origin);
  const isOwnSite = site === 'none' || site === 'same-origin' || isLinkToDashboard(request);
  return isOwnOrigin && isOwnSite ? undefined : 'requests from other web pages are refused';
}
