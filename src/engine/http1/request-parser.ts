import { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import { parseLength } from '../io/content-length.ts';
import { INCOMPLETE, MALFORMED, readHead } from './fields.ts';
import { skipToken, tokenAt } from './tokens.ts';

/** A longer head is unusual. */
const LONGEST_HEAD = 16 * 1024;
const METHODS = new Set(['GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'HEAD', 'OPTIONS']);
const BEFORE_TARGET = Buffer.from(' /');
const AFTER_TARGET = Buffer.from(' HTTP/1.1\r\n');

const isVisible = (byte = 0): boolean => byte > 0x20 && byte < 0x7f;

function skipLiteral(bytes: Buffer, from: number, end: number, literal: Buffer): number {
  for (let at = 0; at < literal.length; at++) {
    if (from + at >= end) return INCOMPLETE;
    if (bytes[from + at] !== literal[at]) return MALFORMED;
  }
  return from + literal.length;
}

export interface RequestHead {
  method: string;
  target: string;
  headers: HeaderList;
  size: number;
  length: number | undefined;
  keepAlive: boolean;
}

/**
 * Takes only a plain HTTP/1.1 request with no body or one of a declared length. Anything else, valid or not, is
 * `unusual`, and Node's parser judges it.
 */
export function parseRequestHead(
  bytes: Buffer,
  start: number,
  stop: number,
  mostBytes: number,
): RequestHead | 'incomplete' | 'unusual' {
  const limit = start + Math.min(mostBytes, LONGEST_HEAD);
  const end = Math.min(stop, limit);
  const methodEnd = skipToken(bytes, start, end);
  let at = methodEnd === start ? MALFORMED : skipLiteral(bytes, methodEnd, end, BEFORE_TARGET);
  while (at >= 0 && at < end && isVisible(bytes[at])) at++;
  const targetEnd = at;
  if (at >= 0) at = skipLiteral(bytes, at, end, AFTER_TARGET);
  const head = at < 0 ? at : readHead(bytes, start, at, end);
  if (typeof head === 'number') return head === INCOMPLETE && end < limit ? 'incomplete' : 'unusual';
  const method = tokenAt(bytes, start, methodEnd).name;
  if (!METHODS.has(method)) return 'unusual';

  const { text, wire } = head;
  let length: number | undefined;
  let keepAlive = true;
  for (let at = 0; at < wire.length; at += 3) {
    const value = wire[at + 2] ?? '';
    switch (wire[at]) {
      case 'content-length':
        if (length !== undefined) return 'unusual';
        length = parseLength(value);
        if (length === undefined) return 'unusual';
        break;
      case 'connection': {
        const option = value.toLowerCase();
        if (option === 'close') keepAlive = false;
        else if (option !== 'keep-alive') return 'unusual';
        break;
      }
      case 'transfer-encoding':
      case 'proxy-connection':
      case 'upgrade':
      case 'expect':
        return 'unusual';
    }
  }
  return {
    method,
    target: text.slice(method.length + 1, targetEnd - start),
    headers: new HeaderList(wire),
    size: text.length,
    length,
    keepAlive,
  };
}
