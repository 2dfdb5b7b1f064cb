// Where Portico is meant to differ from Node's parser. Each entry tells its messages by their text, or by what the side
// that takes them has read. docs/http.md gives the reasons.
import { METHODS } from 'node:http';

const firstLine = (text) => /^[\r\n]*([^\n]*)/.exec(text)[1];
const values = ({ raw }, name) => raw.filter((_, at) => at % 2 === 1 && raw[at - 1].toLowerCase() === name);
const codings = (message) => values(message, 'transfer-encoding').join().toLowerCase();
const hasTabInFraming = (text) => /\n(?:content-length|transfer-encoding):[^\n]*\t/i.test(text);
const afterHead = (text) => text.slice(text.search(/chunked[\s\S]*?\n\r?\n/i)).replace(/^[\s\S]*?\n\r?\n/, '\r\n');

const EITHER_WAY = {
  'a control character in a value': (text) => /:[^\n]*[^\0\t\n\r -~\x80-\xff]/.test(text),
  'a name that is no token': (text) => /\n[^\0- :]*[^\0- !#-'*+\-.0-:A-Z^-z|~][^\0- :]*:/.test(text),
  'spaces or loose extensions in a chunk line': (text) =>
    /\r\n[\da-f]+(?!(?:;\w+=(?:\w+|"\w*"))*\r\n)[ \t;]/i.test(afterHead(text)),
};

export const ONLY_WE_TAKE = {
  requests: {
    ...EITHER_WAY,
    'any method': (_, { method }) => !METHODS.includes(method),
    'a target that the proxy judges': (_, { target }) => !/^(?:\*$|(?:http:\/\/a\.test)?\/[!-~]*$)/.test(target),
    'a later HTTP/1.x, or spaces after it': (text) => !/ HTTP\/1\.[01]\r$/.test(firstLine(text)),
  },
  replies: {
    ...EITHER_WAY,
    'a tab in a framing field': hasTabInFraming,
    'a loose status line': (text) => /(?:^|\n)HTTP\/(?!1\.[01] \d{3}(?: [^\r\n]*)?\r\n)/.test(text),
    'bare line feeds': (text) => /(?<!\r)\n/.test(text.replace('\r\n\n\r\n0', '')),
    'one length twice': (text) => text.match(/\ncontent-length:/gi)?.length > 1,
  },
};

const STRICTER = {
  'a coding other than chunked': (_, message) =>
    values(message, 'transfer-encoding').length > 0 && codings(message) !== 'chunked',
};

export const ONLY_NODE_TAKES = {
  requests: {
    ...STRICTER,
    'a tab in a framing field': hasTabInFraming,
    'chunks in HTTP/1.0': (_, message) => message.version === '1.0' && codings(message) !== '',
    'a version other than HTTP/1.x': (text) => !/ HTTP\/1\.\d\r$/.test(firstLine(text)),
  },
  replies: {
    ...STRICTER,
    'a NUL or a bare CR in the status line': (text) => /(?:^|\n)HTTP[^\n]*(?:\0|\r(?!\n))/.test(text),
    'no HTTP/1.x status line at the start': (text) =>
      !/^(?:HTTP\/1\.\d 1[^\n]*\n(?:[^\r\n][^\n]*\n)*\r\n)?HTTP\/1\.\d [2-9]\d\d/.test(text),
  },
};

export const READ_DIFFERENTLY = {
  requests: {},
  replies: {
    'a tab after "chunked" is optional space, and Node takes it for part of another coding': (text) =>
      /\ntransfer-encoding:[ \t]*chunked *\t/i.test(text),
  },
};
