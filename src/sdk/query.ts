// Query strings, form bodies and Cookie headers.
import { percentDecode } from './bytes.ts';

const MOST_ARGS = 1000;
const PERCENT = 37;
const PLUS = 43;
const EQUALS = 61;

function decode(bytes: string): string {
  return percentDecode(bytes.includes('+') ? bytes.replaceAll('+', ' ') : bytes);
}

function endOfPair(text: string, separator: string, start: number): number {
  const end = text.indexOf(separator, start);
  return end < 0 ? text.length : end;
}

function endOfName(text: string, start: number, end: number): number {
  let at = start;
  while (at < end && text.charCodeAt(at) !== EQUALS) at++;
  return at;
}

/** Compares in place, unless the written name needs decoding. */
function isNamed(raw: string, start: number, end: number, name: string): boolean {
  for (let at = start; at < end; at++) {
    const code = raw.charCodeAt(at);
    if (code === PERCENT || code === PLUS || code > 127) return decode(raw.slice(start, end)) === name;
    if (code !== name.charCodeAt(at - start)) return false;
  }
  return end - start === name.length;
}

/** The first 1,000 arguments, decoded. A repeated name has a list, and one with no `=` has an empty value. */
export function parseQuery(raw: string): Record<string, string | string[]> {
  const args: Record<string, string | string[]> = Object.create(null);
  for (let start = 0, end = 0, count = 0; start < raw.length && count < MOST_ARGS; start = end + 1) {
    end = endOfPair(raw, '&', start);
    if (end === start) continue;
    const equals = endOfName(raw, start, end);
    const name = decode(raw.slice(start, equals));
    const value = decode(raw.slice(equals + 1, end));
    const earlier = args[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else args[name] = earlier === undefined ? value : [earlier, value];
    count++;
  }
  return args;
}

/** The first value, decoded, however many arguments come before it. */
export function findArg(raw: string, name: string): string | undefined {
  for (let start = 0, end = 0; start < raw.length; start = end + 1) {
    end = endOfPair(raw, '&', start);
    const equals = endOfName(raw, start, end);
    if (end > start && isNamed(raw, start, equals, name)) return decode(raw.slice(equals + 1, end));
  }
  return undefined;
}

/** Drops every value of one argument, and keeps the other bytes. */
export function withoutArg(raw: string, name: string): string {
  if (findArg(raw, name) === undefined) return raw;
  return raw
    .split('&')
    .filter((pair) => findArg(pair, name) === undefined)
    .join('&');
}

/** The first value as it was sent: not decoded, and with any quotes. Names are case-sensitive. */
export function findCookie(header: string | undefined, name: string): string | undefined {
  if (header === undefined) return undefined;
  for (let start = 0, end = 0; start < header.length; start = end + 1) {
    end = endOfPair(header, ';', start);
    const equals = endOfName(header, start, end);
    if (equals < end && header.slice(start, equals).trim() === name) return header.slice(equals + 1, end).trim();
  }
  return undefined;
}

/** Drops every cookie of one name. The result is empty if there were no others. */
export function withoutCookie(header: string, name: string): string {
  if (findCookie(header, name) === undefined) return header;
  return header
    .split(';')
    .filter((pair) => pair.trim() !== '' && findCookie(pair, name) === undefined)
    .join(';')
    .trimStart();
}
