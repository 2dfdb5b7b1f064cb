// Every reply that the gateway makes by itself.
import { STATUS_CODES } from 'node:http';
import { type Reply, ReplyError, reply } from '../sdk/reply.ts';

export function errorBody(status: number): Buffer {
  return Buffer.from(`${JSON.stringify({ error_msg: `${status} ${STATUS_CODES[status] ?? 'Error'}` })}\n`);
}

const plain = (status: number): Reply => reply(status, errorBody(status));

export const BAD_REQUEST = plain(400);
export const NO_ROUTE = reply(404, { error_msg: '404 Route Not Found' });
export const CLIENT_TIMEOUT = plain(408);
export const MISDIRECTED = plain(421);
const INTERNAL_ERROR = plain(500);
export const BAD_GATEWAY = plain(502);
export const UNAVAILABLE = plain(503);
export const OVERLOADED = reply(503, errorBody(503), { 'Retry-After': 1 });
export const GATEWAY_TIMEOUT = plain(504);

/** The answer to what a plugin threw. */
export const replyForError = (error: unknown): Reply => (error instanceof ReplyError ? error.reply : INTERNAL_ERROR);
