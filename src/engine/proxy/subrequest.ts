import { confinedTo, type Entity } from '../../model/entity.ts';
import { encodeUnsafe } from '../../sdk/bytes.ts';
import type { Context, Subrequest, SubrequestReply } from '../../sdk/context.ts';
import { HeaderList, headerKey } from '../../sdk/headers.ts';
import type { Downstream, IncomingRequest, RequestAcceptor } from '../io/downstream.ts';
import { BUFFERED_BODY_BYTES } from '../limits.ts';

/** These say who the client is, so an inner request has the outer one's and cannot name others. */
const INHERITED = [
  'x-forwarded-for',
  'x-real-ip',
  'x-forwarded-proto',
  'x-forwarded-host',
  'x-forwarded-port',
  'forwarded',
];

function incomingOf(outer: Context, request: Subrequest): IncomingRequest {
  const { method = 'GET', target, httpVersion = '1.1', headers: given, body } = request;
  if (headerKey(method) === undefined) throw new Error(`${JSON.stringify(method)} is not a valid method`);
  const headers = given?.clone() ?? new HeaderList();
  if (!headers.has('host')) headers.set('Host', outer.request.headers.get('host') ?? outer.request.host);
  // Variables and many backends read an underscore as a dash.
  for (const [name] of [...headers])
    if (INHERITED.includes(name.toLowerCase().replaceAll('_', '-'))) headers.delete(name);
  for (const name of INHERITED) for (const value of outer.request.headers.getAll(name)) headers.append(name, value);
  // It could name one of those for removal.
  headers.delete('connection');
  headers.delete('transfer-encoding');
  if (body) headers.set('Content-Length', body.length);
  else headers.delete('content-length');
  const { connection } = outer;
  return {
    connection,
    method,
    target: encodeUnsafe(target),
    httpVersion,
    headers,
    headBytes: 0,
    body,
    length: body?.length,
    upgrade: undefined,
  };
}

/**
 * A tenant's plugins can give an inner request any address or header, and read the reply that a visitor's own
 * address earns. So the routes of others, the operator's too, are not there for it.
 */
export function isOutOfReach(outer: Context, route: Entity<'routes'> | undefined): boolean {
  const namespace = confinedTo(outer.route);
  return namespace !== undefined && namespace !== confinedTo(route);
}

/** Serves a request that a plugin made, and collects its reply. It is cut short when the outer request ends. */
export function runSubrequest(outer: Context, request: Subrequest, accept: RequestAcceptor): Promise<SubrequestReply> {
  return new Promise((resolve, reject) => {
    const { replyLimit = BUFFERED_BODY_BYTES.usual, signal } = request;
    signal?.throwIfAborted();
    const chunks: Buffer[] = [];
    let head = { status: 0, headers: new HeaderList() };
    let bytes = 0;
    const charge = outer.chargeBody();
    const fail = (cause: string): void => {
      reject(new Error(`the inner request ${cause}`));
      inner.onClientGone();
    };
    const keep = (chunk: Buffer): void => {
      try {
        charge.hold(bytes);
        chunks.push(chunk);
      } catch (error) {
        reject(error);
        inner.onClientGone();
      }
    };
    const write = (chunk: Buffer): boolean => {
      bytes += chunk.length;
      if (bytes > replyLimit) fail(`got a reply of more than ${replyLimit} bytes`);
      else keep(chunk);
      return true;
    };
    const downstream: Downstream = {
      inviteBody: () => {},
      writeInterim: () => {},
      onConnectionClose: (listener) => outer.defer(listener),
      writeHead: (status, headers) => {
        head = { status, headers };
      },
      write,
      end: (chunk) => {
        if (chunk) write(chunk);
        resolve({ ...head, body: Buffer.concat(chunks) });
      },
      abort: () => reject(new Error('the inner request got a reply that was cut short')),
      upgrade: () => undefined,
    };
    const inner = accept(incomingOf(outer, request), downstream);
    signal?.addEventListener('abort', () => fail('was aborted'), { once: true });
    outer.defer(() => fail('outlived the outer one'));
    inner.start();
  });
}
