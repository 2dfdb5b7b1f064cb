// Which of a client's headers are believed, and which reach the backend.
import type { Connection, Request } from '../../sdk/context.ts';
import { HeaderList } from '../../sdk/headers.ts';
import { namedInConnection } from './hop-by-hop.ts';
import { portOf } from './target.ts';

const SET_BY_PROXIES = new Set(['x-forwarded-proto', 'x-forwarded-host', 'x-forwarded-port', 'forwarded']);
const CLIENT_ADDRESS = new Set(['x-forwarded-for', 'x-real-ip']);

function isForged(key: string, trusted: boolean): boolean {
  // Many backends read an underscore as a dash.
  const name = key.includes('_') ? key.replaceAll('_', '-') : key;
  if (name.startsWith('x-consumer-') || name === 'x-credential-identifier') return true;
  return !trusted && (SET_BY_PROXIES.has(name) || (name !== key && CLIENT_ADDRESS.has(name)));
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
      wire.splice(at, 3);
    }
  }
  if (named !== undefined) for (const name of named) if (name !== 'host') headers.delete(name);
  return hosts === 1 ? host : undefined;
}

/** Plugins see these three as the backend will, and may change them. */
export function addForwardedHeaders(headers: HeaderList, { trusted, tls }: Connection, authority: string): void {
  const { wire } = headers;
  if (!trusted || !headers.has('x-forwarded-proto'))
    wire.push('x-forwarded-proto', 'X-Forwarded-Proto', tls ? 'https' : 'http');
  if (!trusted || !headers.has('x-forwarded-host')) wire.push('x-forwarded-host', 'X-Forwarded-Host', authority);
  // The port that the client dialled. Behind a Service, it is not the one that Portico listens on.
  if (!trusted || !headers.has('x-forwarded-port'))
    wire.push('x-forwarded-port', 'X-Forwarded-Port', portOf(authority) ?? (tls ? '443' : '80'));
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
): HeaderList {
  const { wire } = headers;
  const sent: string[] = [];
  let earlierHops = '';
  let realIp = clientAddress;
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    const value = wire[at + 2] ?? '';
    switch (key) {
      case 'host':
      case 'connection':
      case 'content-length':
      case 'transfer-encoding':
      case 'keep-alive':
      case 'proxy-connection':
      case 'upgrade':
      case 'http2-settings':
      case 'trailer':
      case 'expect':
        break;
      case 'te':
        if (/\btrailers\b/i.test(value)) sent.push(key, 'TE', 'trailers');
        break;
      case 'x-forwarded-for':
        if (!claims?.includes(`${key}:${value}`)) earlierHops += `${value}, `;
        break;
      case 'x-real-ip':
        if (!claims?.includes(`${key}:${value}`)) realIp = value;
        break;
      default:
        sent.push(key, wire[at + 1] ?? key, value);
    }
  }
  sent.push('x-real-ip', 'X-Real-IP', realIp, 'x-forwarded-for', 'X-Forwarded-For', earlierHops + clientAddress);
  return new HeaderList(sent);
}
