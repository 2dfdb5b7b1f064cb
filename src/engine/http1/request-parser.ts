import { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import { parseLength } from '../io/content-length.ts';
import { CR, INCOMPLETE, LF, readFields, SPACE, skipLineEnd } from './fields.ts';
import { CHUNKED, hasOption, type MessageHead } from './framing.ts';
import { MalformedMessage } from './malformed.ts';
import { skipToken, tokenAt } from './tokens.ts';

const USUAL_VERSION = Buffer.from('HTTP/1.1\r');
const VERSION = /^HTTP\/([1-9]\d{0,2})\.(\d{1,3})$/;
const TAB_IN_FRAMING = /\n(?:content-length|transfer-encoding):[^\n]*\t/i;
const LINE_IS_MALFORMED = 'the request line is malformed';

export interface RequestHead extends MessageHead {
  readonly method: string;
  readonly target: string;
  readonly httpVersion: '1.0' | '1.1';
  readonly headers: HeaderList;
  /** What Content-Length says. */
  readonly length: number | undefined;
  readonly keepAlive: boolean;
  readonly expectsContinue: boolean;
  readonly upgrade: string | undefined;
}

function skipSpaces(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && bytes[at] === SPACE) at++;
  return at;
}

/** Bytes past ASCII count, since clients send UTF-8 in a target unescaped. */
function skipVisible(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && (bytes[at] ?? 0) > SPACE && bytes[at] !== 0x7f) at++;
  return at;
}

/** Many backends take `delete` for `DELETE`, which would get it past a route's rule for that method. */
function hasLowerCase(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if ((bytes[at] ?? 0) >= 0x61 && (bytes[at] ?? 0) <= 0x7a) return true;
  return false;
}

function versionAt(bytes: Buffer, start: number, end: number): RequestHead['httpVersion'] {
  let same = 0;
  while (same < USUAL_VERSION.length && bytes[start + same] === USUAL_VERSION[same]) same++;
  if (same === USUAL_VERSION.length) return '1.1';
  const [, major, minor] = VERSION.exec(bytes.toString('latin1', start, end)) ?? [];
  if (major === undefined) throw new MalformedMessage(LINE_IS_MALFORMED);
  if (major !== '1') throw new MalformedMessage('the version is not HTTP/1', 505);
  return Number(minor) === 0 ? '1.0' : '1.1';
}

/** Gives nothing if the head is incomplete. Throws `MalformedMessage`. */
export function parseRequestHead(bytes: Buffer, start: number, end: number): RequestHead | undefined {
  let lineStart = start;
  // Some clients send a line end after a body.
  while (lineStart < end && (bytes[lineStart] === CR || bytes[lineStart] === LF)) lineStart++;
  const methodEnd = skipToken(bytes, lineStart, end);
  if (methodEnd === end) return undefined;
  if (methodEnd === lineStart || bytes[methodEnd] !== SPACE || hasLowerCase(bytes, lineStart, methodEnd))
    throw new MalformedMessage(LINE_IS_MALFORMED);
  const targetStart = skipSpaces(bytes, methodEnd, end);
  const targetEnd = skipVisible(bytes, targetStart, end);
  const versionStart = skipSpaces(bytes, targetEnd, end);
  const versionEnd = skipVisible(bytes, versionStart, end);
  const lineEnd = skipSpaces(bytes, versionEnd, end);
  if (lineEnd === end) return undefined;
  const httpVersion = versionAt(bytes, versionStart, versionEnd);
  // Every line must end as the first does, or a proxy in front could have seen other fields than we do.
  const lineEnds = bytes[lineEnd] === LF ? 'lf' : 'crlf';
  const fieldsStart = skipLineEnd(bytes, lineEnd, end, lineEnds);
  const fields = fieldsStart === INCOMPLETE ? undefined : readFields(bytes, start, fieldsStart, end, lineEnds);
  if (fields === undefined) return undefined;
  const { text, wire } = fields;
  // Proxies disagree on what a tab means in these fields.
  if (text.includes('\t') && TAB_IN_FRAMING.test(text)) throw new MalformedMessage('a framing field has a tab');
  const target = text.slice(targetStart - start, targetEnd - start);
  return describeRequest(tokenAt(bytes, lineStart, methodEnd).name, target, httpVersion, wire, text.length);
}

function describeRequest(
  method: string,
  target: string,
  httpVersion: RequestHead['httpVersion'],
  wire: string[],
  size: number,
): RequestHead {
  const isOld = httpVersion === '1.0';
  let length: number | undefined;
  let isChunked = false;
  let options = '';
  let expectsContinue = false;
  let offer: string | undefined;
  for (let at = 0; at < wire.length; at += 3) {
    const value = wire[at + 2] ?? '';
    switch (wire[at]) {
      case 'content-length':
        length = length === undefined ? parseLength(value) : undefined;
        if (length === undefined) throw new MalformedMessage('Content-Length is malformed or repeated');
        break;
      case 'transfer-encoding':
        if (isChunked || isOld || value.toLowerCase() !== 'chunked')
          throw new MalformedMessage('Transfer-Encoding is not plain chunked');
        isChunked = true;
        break;
      case 'connection':
        options = options === '' ? value : `${options},${value}`;
        break;
      case 'expect':
        expectsContinue ||= !isOld && hasOption(value, '100-continue');
        break;
      case 'upgrade':
        offer = offer === undefined ? value : `${offer}, ${value}`;
    }
  }
  if (isChunked && length !== undefined) throw new MalformedMessage('it has both Content-Length and Transfer-Encoding');
  if (method === 'CONNECT') throw new MalformedMessage('CONNECT is for forward proxies', 405);
  const framing = isChunked ? CHUNKED : (length ?? 0);
  return {
    method,
    target,
    httpVersion,
    headers: new HeaderList(wire),
    size,
    framing,
    length,
    keepAlive: !hasOption(options, 'close') && (!isOld || hasOption(options, 'keep-alive')),
    expectsContinue,
    // A tunnel to h2c would carry requests that no route or plugin has seen.
    upgrade:
      offer && !isOld && framing === 0 && hasOption(options, 'upgrade') && !/h2c/i.test(offer) ? offer : undefined,
  };
}
