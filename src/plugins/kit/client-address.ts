// How a copy of a request tells a service who the client is.
import type { Context, HeaderList } from '../../sdk/index.ts';

/** Sets `X-Forwarded-For` and `X-Real-IP` as a backend would get them. */
export function nameClient({ connection, request }: Context, headers: HeaderList): void {
  const earlierHops = connection.trusted ? headers.getAll('x-forwarded-for') : [];
  const lastHop = earlierHops.length > 0 ? connection.remoteAddress : request.clientAddress;
  headers.set('X-Forwarded-For', [...earlierHops, lastHop].join(', '));
  if (!connection.trusted || !headers.has('x-real-ip')) headers.set('X-Real-IP', request.clientAddress);
}
