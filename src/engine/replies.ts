// Every reply that the gateway makes by itself.
import { STATUS_CODES } from 'node:http';
import { type Reply, ReplyError, reply } from '../sdk/reply.ts';

export function errorBody(status: number): Buffer {
  return Buffer.from(`${JSON.stringify({ error_msg: `${status} ${STATUS_CODES[status] ?? 'Error'}` })}\n`);
}

export const errorReply = (status: number): Reply => reply(status, errorBody(status));

export const BAD_REQUEST = errorReply(400);
export const NO_ROUTE = reply(404, { error_msg: '404 Route Not Found' });
export const CLIENT_TIMEOUT = errorReply(408);
export const MISDIRECTED = errorReply(421);
const INTERNAL_ERROR = errorReply(500);
export const BAD_GATEWAY = errorReply(502);
export const UNAVAILABLE = errorReply(503);
export const OVERLOADED = reply(503, errorBody(503), { 'Retry-After': 1 });
export const GATEWAY_TIMEOUT = errorReply(504);

/** The answer to what a plugin threw. */
export const replyForError = (error: unknown): Reply => (error instanceof ReplyError ? error.reply : INTERNAL_ERROR);
