// Reading a request's body, and writing a reply.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ControlReply } from '../../sdk/endpoints.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { collectBody } from '../collect-body.ts';
import { GUARD_HEADERS } from './guard.ts';

const MOST_BODY_BYTES = 1024 * 1024;
const FRAMING = ['content-length', 'transfer-encoding', 'connection'];

export type Answer = Omit<ControlReply, 'body'> & { body?: ControlReply['body'] | Buffer };

export const ok = (body: object): Answer => ({ status: 200, body });

export async function readText(request: IncomingMessage): Promise<string> {
  const bytes = await collectBody(request, {
    mostBytes: MOST_BODY_BYTES,
    tooLarge: () => new ReplyError(413, `the body is larger than ${MOST_BODY_BYTES} bytes`),
    cutShort: () => new ReplyError(400, 'the body was cut short'),
  });
  return bytes.toString();
}

/** A plugin's reply may not override the security headers. */
const isReserved = (name: string): boolean =>
  Object.hasOwn(GUARD_HEADERS, name) || name.startsWith('access-control-') || FRAMING.includes(name);

export function send(response: ServerResponse, { status, body = '', headers = {} }: Answer): void {
  if (!Number.isInteger(status) || status < 200 || status > 599) throw new Error(`${status} is not a final status`);
  const isBytes = typeof body === 'string' || Buffer.isBuffer(body);
  const bytes = isBytes ? body : `${JSON.stringify(body)}\n`;
  response.setHeader('content-type', isBytes ? 'text/plain; charset=utf-8' : 'application/json');
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined && !isReserved(name.toLowerCase())) response.setHeader(name, value);
  }
  response.statusCode = status;
  response.end(bytes);
}
