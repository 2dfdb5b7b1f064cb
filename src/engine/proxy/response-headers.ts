import { HeaderList, HOP_BY_HOP } from '../../sdk/headers.ts';
import type { ReplyHeaders } from '../../sdk/reply.ts';
import { parseLength } from '../io/content-length.ts';
import { namedInConnection } from './request-headers.ts';

let datedSecond = 0;
let dateText = '';

function httpDate(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== datedSecond) {
    datedSecond = second;
    dateText = new Date(second * 1000).toUTCString();
  }
  return dateText;
}

/** Drops hop-by-hop fields and any doubtful `Content-Length`, and adds `Date` and `Server`. Returns the length. */
export function finishHeaders(headers: HeaderList): number | undefined {
  const { wire } = headers;
  let named: string[] | undefined;
  let length: string | undefined;
  let hasDate = false;
  let hasServer = false;
  let kept = 0;
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    const value = wire[at + 2] ?? '';
    switch (key) {
      case 'connection':
        named = namedInConnection(value, named);
        continue;
      case 'content-length':
        length = length === undefined ? value : '';
        break;
      case 'date':
        hasDate = true;
        break;
      case 'server':
        hasServer = true;
        break;
      default:
        if (HOP_BY_HOP.has(key)) continue;
    }
    if (kept !== at) {
      wire[kept] = key;
      wire[kept + 1] = wire[at + 1] ?? key;
      wire[kept + 2] = value;
    }
    kept += 3;
  }
  while (wire.length > kept) wire.pop();
  if (named !== undefined) for (const name of named) if (name !== 'content-length') headers.delete(name);
  if (!hasDate) wire.push('date', 'Date', httpDate());
  if (!hasServer) wire.push('server', 'Server', 'Portico');
  if (length === undefined) return undefined;
  const declared = parseLength(length);
  if (declared === undefined) headers.delete('content-length');
  return declared;
}

export function setHeaders(headers: HeaderList, given: ReplyHeaders): void {
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) continue;
    headers.delete(name);
    for (const one of typeof value === 'object' ? value : [value]) headers.append(name, one);
  }
}

/** Puts the headers that plugins set in advance over the backend's. Cookies of both are kept. */
export function overlayHeaders(backend: HeaderList, { wire }: HeaderList): void {
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    if (key !== 'set-cookie') backend.delete(key);
  }
  for (const part of wire) backend.wire.push(part);
}

/** What browsers read in a 103. No header filter sees it, so it must not carry what one would remove. */
const EARLY_HINTS = new Set([
  'link',
  'content-security-policy',
  'content-security-policy-report-only',
  'referrer-policy',
]);

export function earlyHintsIn({ wire }: HeaderList): HeaderList {
  return new HeaderList(wire.filter((_, at) => EARLY_HINTS.has(wire[at - (at % 3)] ?? '')));
}
