import { Readable } from 'node:stream';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Reply } from '../../sdk/reply.ts';
import { errorBody } from '../replies.ts';
import { setHeaders } from './response-headers.ts';

function encode({ status, body }: Reply): Buffer | Readable {
  if (body === undefined || body === null) return status >= 400 ? errorBody(status) : Buffer.alloc(0);
  if (Buffer.isBuffer(body) || body instanceof Readable) return body;
  return Buffer.from(typeof body === 'string' ? body : `${JSON.stringify(body)}\n`);
}

/** Gives `headers` the reply's own and those that describe its body, and returns the body. Throws on a bad reply. */
export function prepareReply(reply: Reply, headers: HeaderList): Buffer | Readable {
  if (!isFinalStatus(reply.status)) throw new TypeError(`a reply needs a status from 200 to 999, not ${reply.status}`);
  const body = encode(reply);
  if (reply.headers) setHeaders(headers, reply.headers);
  const isEmpty = Buffer.isBuffer(body) && body.length === 0;
  // APISIX labels its JSON errors as plain text, and clients may depend on that.
  if (!isEmpty && !headers.has('content-type')) headers.append('Content-Type', 'text/plain; charset=utf-8');
  if (Buffer.isBuffer(body)) headers.set('Content-Length', body.length);
  return body;
}

export function isFinalStatus(status: number): boolean {
  return Number.isInteger(status) && status >= 200 && status <= 999;
}
