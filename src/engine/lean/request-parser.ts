import { HeaderList } from '../../sdk/headers.ts';
import { FIELD_LINES, hasTabInFraming, parseLength, sizeOfMatch, splitFields } from './fields.ts';

/** A longer head is unusual. */
const LONGEST_HEAD = 16 * 1024;
/** Most heads fit in this, so that little of a body is decoded in search of the head's end. */
const USUAL_HEAD = 2048;

const HEAD = new RegExp(
  `(?:GET|POST|PUT|DELETE|PATCH|HEAD|OPTIONS) /[\\x21-\\x7e]* HTTP/1\\.1\\r\\n${FIELD_LINES}\\r\\n`,
  'y',
);
const START_OF_HEAD = /^[A-Z][\t\x20-\x7e\x80-\xff]*(?:\r\n[\t\x20-\x7e\x80-\xff]+)*(?:\r|\r\n|\r\n\r)?$/;
const REQUEST_LINE_END = ' HTTP/1.1\r\n'.length;

export interface RequestHead {
  method: string;
  target: string;
  headers: HeaderList;
  /** Where the body starts. */
  size: number;
  length: number | undefined;
  keepAlive: boolean;
}

/**
 * Takes only a plain HTTP/1.1 request with no body or one of a declared length. Anything else, valid or not, is
 * `unusual`, and Node's parser judges it.
 */
export function parseRequestHead(bytes: Buffer, mostBytes: number): RequestHead | 'incomplete' | 'unusual' {
  const most = Math.min(mostBytes, LONGEST_HEAD);
  let text = bytes.toString('latin1', 0, Math.min(USUAL_HEAD, most));
  let size = sizeOfMatch(HEAD, text);
  if (size === 0 && bytes.length > text.length) {
    text = bytes.toString('latin1', 0, most);
    size = sizeOfMatch(HEAD, text);
  }
  if (size === 0) return bytes.length < most && START_OF_HEAD.test(text) ? 'incomplete' : 'unusual';
  if (hasTabInFraming(text.slice(0, size))) return 'unusual';

  const space = text.indexOf(' ');
  const fieldsStart = text.indexOf('\n', space) + 1;
  const wire = splitFields(text, fieldsStart, size - 2);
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
  const method = text.slice(0, space);
  return {
    method,
    target: text.slice(space + 1, fieldsStart - REQUEST_LINE_END),
    headers: new HeaderList(wire),
    size,
    length,
    keepAlive,
  };
}
