// Which of a client's headers are believed, and which reach the backend.
import type { Connection, Request } from '../../sdk/context.ts';
import { keepsForwardedChain, noteDroppedHeader } from '../../sdk/forwarding-claims.ts';
import { HeaderList, HOP_BY_HOP } from '../../sdk/headers.ts';

const CLIENT_ADDRESS = new Set(['x-forwarded-for', 'x-real-ip']);
const SET_BY_PROXIES = new Set([
  ...CLIENT_ADDRESS,
  'x-forwarded-proto',
  'x-forwarded-host',
  'x-forwarded-port',
  'forwarded',
]);

/** Fields about framing, routing and credentials (RFC 9110, section 6.5.1). */
const NEVER_TRAILERS = new Set([
  'authorization',
  'content-encoding',
  'content-length',
  'content-type',
  'cookie',
  'expect',
  'host',
  'proxy-authorization',
]);

function isForged(key: string, trusted: boolean): boolean {
  // Many backends read an underscore as a dash.
  const name = key.includes('_') ? key.replaceAll('_', '-') : key;
  if (name.startsWith('x-consumer-') || name === 'x-credential-identifier') return true;
  // A trusted proxy replaces only the usual spelling, and passes on its client's others.
  return SET_BY_PROXIES.has(name) && (name !== key || !(trusted || CLIENT_ADDRESS.has(name)));
}

const CONNECTION_OPTIONS = new Set(['', 'close', 'keep-alive', 'upgrade', 'te']);

/** Adds the headers that a `Connection` value names, and that must therefore stop here, to `named`. */
export function namedInConnection(value: string, named: string[] | undefined): string[] | undefined {
  if (value === 'keep-alive' || value === 'close') return named;
  const tokens = value.split(',').map((token) => token.trim().toLowerCase());
  return [...(named ?? []), ...tokens.filter((token) => !CONNECTION_OPTIONS.has(token))];
}

const X = 0x78;

/** Drops what the client may not supply, before any plugin looks. Returns the Host, unless there is none or several. */
export function screenHeaders(headers: HeaderList, trusted: boolean): string | undefined {
  const { wire } = headers;
  let host: string | undefined;
  let hosts = 0;
  let named: string[] | undefined;
  for (let at = wire.length - 3; at >= 0; at -= 3) {
    const key = wire[at] ?? '';
    if (key === 'host') {
      host = wire[at + 2];
      hosts++;
    } else if (key === 'connection') {
      named = namedInConnection(wire[at + 2] ?? '', named);
    } else if ((key.charCodeAt(0) === X || key === 'forwarded') && isForged(key, trusted)) {
      if (SET_BY_PROXIES.has(key)) noteDroppedHeader(headers, key, wire[at + 2] ?? '');
      wire.splice(at, 3);
    }
  }
  // A proxy may pass on its client's Connection, which must not undo what the proxy says.
  if (named !== undefined)
    for (const name of named) if (name !== 'host' && !(trusted && SET_BY_PROXIES.has(name))) headers.delete(name);
  return hosts === 1 ? host : undefined;
}

/** Some backends merge trailers into the headers, so a trailer must not say what plugins have checked or set there. */
export function screenTrailers(trailers: HeaderList, headers: HeaderList): HeaderList | undefined {
  const kept = new HeaderList();
  const { wire } = trailers;
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    const name = key.replaceAll('_', '-');
    if (HOP_BY_HOP.has(name) || NEVER_TRAILERS.has(name) || SET_BY_PROXIES.has(name) || isForged(name, false)) continue;
    if (!headers.has(key) && !headers.has(name)) kept.wire.push(key, wire[at + 1] ?? key, wire[at + 2] ?? '');
  }
  return kept.wire.length > 0 ? kept : undefined;
}

/** An untrusted client's own `X-Forwarded-For` and `X-Real-IP`. Plugins may read them, but they go no further. */
export function addressClaims({ wire }: HeaderList): string[] | undefined {
  let claims: string[] | undefined;
  for (let at = 0; at < wire.length; at += 3) {
    if (wire[at] !== 'x-forwarded-for' && wire[at] !== 'x-real-ip') continue;
    claims ??= [];
    claims.push(`${wire[at]}:${wire[at + 2]}`);
  }
  return claims;
}

export function headersForBackend(
  { headers, clientAddress }: Request,
  claims: readonly string[] | undefined,
  { trusted, remoteAddress }: Connection,
): HeaderList {
  const { wire } = headers;
  const sent: string[] = [];
  const keepsChain = claims !== undefined && keepsForwardedChain(headers);
  let earlierHops = '';
  let realIp = clientAddress;
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    const value = wire[at + 2] ?? '';
    switch (key) {
      case 'host':
      case 'content-length':
      case 'expect':
        break;
      case 'te':
        if (/\btrailers\b/i.test(value)) sent.push(key, 'TE', 'trailers');
        break;
      case 'x-forwarded-for':
        if (keepsChain || !claims?.includes(`${key}:${value}`)) earlierHops += `${value}, `;
        break;
      case 'x-real-ip':
        if (!claims?.includes(`${key}:${value}`)) realIp = value;
        break;
      default:
        if (!HOP_BY_HOP.has(key)) sent.push(key, wire[at + 1] ?? key, value);
    }
  }
  const lastHop = (trusted || keepsChain) && earlierHops !== '' ? remoteAddress : clientAddress;
  sent.push('x-real-ip', 'X-Real-IP', realIp, 'x-forwarded-for', 'X-Forwarded-For', earlierHops + lastHop);
  return new HeaderList(sent);
}
