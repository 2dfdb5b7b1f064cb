import type { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import { parseLength } from '../io/content-length.ts';
import { INCOMPLETE, readFields, skipLineEnd, skipToLineEnd } from './fields.ts';
import { CHUNKED, hasOption, type MessageHead, UNTIL_CLOSE } from './framing.ts';
import { MalformedMessage } from './malformed.ts';

const STATUS_LINE = /^HTTP\/[1-9]\.\d +[1-9]\d\d(?!\d)/;
const START_OF_HEAD = /^(?:HTTP\/|H?T?T?P?$)/;
const IDLE_TIMEOUT = /\btimeout=(\d+)/;
/** A backend's idle timer starts before ours does. */
const IDLE_MARGIN = 1000;
const LINE_IS_MALFORMED = 'the status line is malformed';

const digit = (text: string, at: number): number => text.charCodeAt(at) - 0x30;

export interface ReplyHead extends MessageHead {
  readonly status: number;
  readonly headers: HeaderList;
  readonly keepAlive: boolean;
  /** How many milliseconds the backend will keep the connection idle. */
  readonly idleTime: number;
}

/** Gives nothing if the head is incomplete. Throws `MalformedMessage`. */
export function parseReplyHead(bytes: Buffer, start: number, end: number, method: string): ReplyHead | undefined {
  const fieldsStart = skipLineEnd(bytes, skipToLineEnd(bytes, start, end), end, 'either');
  const fields = fieldsStart === INCOMPLETE ? undefined : readFields(bytes, start, fieldsStart, end, 'either');
  if (fields === undefined) {
    if (START_OF_HEAD.test(bytes.toString('latin1', start, Math.min(end, start + 5)))) return undefined;
    throw new MalformedMessage(LINE_IS_MALFORMED);
  }
  const { text, wire } = fields;
  if (!STATUS_LINE.test(text)) throw new MalformedMessage(LINE_IS_MALFORMED);
  let at = 9;
  while (text[at] === ' ') at++;
  const status = digit(text, at) * 100 + digit(text, at + 1) * 10 + digit(text, at + 2);
  return describeReply(status, text[5] === '1' && text[7] === '0', method === 'HEAD', wire, text.length);
}

function describeReply(status: number, isOld: boolean, isForHead: boolean, wire: string[], size: number): ReplyHead {
  let length: number | undefined;
  let codings = 0;
  let keepAlive = !isOld;
  let idleTime = Number.POSITIVE_INFINITY;
  for (let at = 0; at < wire.length; at += 3) {
    const value = wire[at + 2] ?? '';
    switch (wire[at]) {
      case 'content-length': {
        const declared = parseLength(value);
        if (declared === undefined || declared !== (length ?? declared))
          throw new MalformedMessage('Content-Length is malformed, or has two values');
        if (length !== undefined) {
          wire.splice(at, 3);
          at -= 3;
        }
        length = declared;
        break;
      }
      case 'transfer-encoding':
        if (value.toLowerCase() === 'chunked') codings++;
        else if (value.toLowerCase() === 'identity') keepAlive = false;
        else throw new MalformedMessage('Transfer-Encoding is not plain chunked');
        break;
      case 'connection':
        if (hasOption(value, 'close')) keepAlive = false;
        break;
      case 'keep-alive':
        idleTime = Number(IDLE_TIMEOUT.exec(value)?.[1] ?? Number.POSITIVE_INFINITY) * 1000 - IDLE_MARGIN;
    }
  }
  const isChunked = codings > 0;
  if (isChunked && length !== undefined) throw new MalformedMessage('it has both Content-Length and Transfer-Encoding');
  if (status < 200 && (isChunked || length)) throw new MalformedMessage(`a ${status} declares a body`);
  const hasBody = !isForHead && status >= 200 && status !== 204 && status !== 304;
  const framing = !hasBody ? 0 : isChunked ? CHUNKED : (length ?? UNTIL_CLOSE);
  // Some backends send a body where none belongs, and it could arrive after the next request has gone.
  if (framing === UNTIL_CLOSE || codings > 1 || (!hasBody && (isChunked || length))) keepAlive = false;
  return { status, headers: new HeaderList(wire), size, framing, keepAlive, idleTime };
}
