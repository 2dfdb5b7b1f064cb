// What a backend is sent of the client's request.
import { randomBytes } from 'node:crypto';
import { encodeUnsafe } from '../../sdk/bytes.ts';
import type { Context } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { OutgoingRequest } from '../io/transport.ts';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';
import type { ClientRequest } from './request.ts';
import { headersForBackend } from './request-headers.ts';
import type { Upload } from './upload.ts';

interface Incoming extends Pick<Context, 'connection'> {
  readonly request: ClientRequest;
}

/** A WebSocket over HTTP/2 (RFC 8441) has no key, and takes any 2xx for the switch. */
export const isExtendedConnect = ({ upgrade, httpVersion }: ClientRequest): boolean =>
  upgrade !== undefined && httpVersion === '2.0';

/** `chosen` is the host that a plugin has set. */
export function hostFor(
  request: ClientRequest,
  chosen: string | undefined,
  { config }: LiveUpstream,
  node: Node,
): string {
  if (chosen !== undefined) return encodeUnsafe(chosen);
  if (config.pass_host === 'node') return node.authority;
  if (config.pass_host === 'rewrite' && config.upstream_host !== undefined) return config.upstream_host;
  const host = request.headers.get('host') ?? node.authority;
  // That one has been checked already.
  return host === request.host ? host : encodeUnsafe(host);
}

export function backendHeaders({ request, connection }: Incoming, upgrade: string | undefined): HeaderList {
  const headers = headersForBackend(request, request.addressClaims, connection);
  if (upgrade !== undefined && isExtendedConnect(request))
    headers.set('Sec-WebSocket-Key', randomBytes(16).toString('base64'));
  return headers;
}

/** `upload` is the body, if it is still arriving. */
export function outgoingRequest(
  incoming: Incoming,
  host: string,
  upgrade: string | undefined,
  upload: Upload | undefined,
  fresh: boolean,
): OutgoingRequest {
  const { request } = incoming;
  const hasTrailers = upload !== undefined && request.expectsTrailers;
  const headers = backendHeaders(incoming, upgrade);
  if (hasTrailers) for (const names of request.headers.getAll('trailer')) headers.append('Trailer', names);
  return {
    method: request.method,
    target: request.outgoingTarget,
    host,
    headers,
    body: upload ?? request.body,
    length: hasTrailers ? undefined : request.length,
    upgrade,
    fresh,
  };
}
