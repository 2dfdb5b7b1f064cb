// Makes heads and trailers of decoded fields. `undefined` means malformed (RFC 9113, section 8).
import { HeaderList } from '../../sdk/headers.ts';
import { parseLength } from '../io/content-length.ts';
import { type Field, ROLE } from './hpack/field.ts';

const USUAL = ROLE.method | ROLE.scheme | ROLE.path;

export interface RequestHead {
  readonly method: string;
  readonly target: string;
  /** Of an extended CONNECT. */
  readonly protocol: string | undefined;
  readonly headers: HeaderList;
  readonly length: number | undefined;
  readonly expectsContinue: boolean;
}

export interface ReplyHead {
  readonly status: number;
  readonly headers: HeaderList;
  readonly length: number | undefined;
}

function hasRightPseudoHeaders(seen: number, method: string, target: string): boolean {
  if (method !== 'CONNECT') return (seen & ~ROLE.authority) === USUAL && (target !== '*' || method === 'OPTIONS');
  return seen === (ROLE.method | ROLE.authority) || seen === (USUAL | ROLE.authority | ROLE.protocol);
}

export function readRequestHead(fields: readonly Field[]): RequestHead | undefined {
  let seen = 0;
  let method = '';
  let target = '';
  let authority: string | undefined;
  let protocol: string | undefined;
  let at = 0;
  for (let field = fields[0]; field !== undefined && field.role < ROLE.ordinary; field = fields[++at]) {
    const { role, value } = field;
    if (seen & role) return undefined;
    seen |= role;
    if (role === ROLE.method) method = value;
    else if (role === ROLE.path) target = value;
    else if (role === ROLE.authority) authority = value;
    else if (role === ROLE.protocol) protocol = value;
  }
  if (!hasRightPseudoHeaders(seen, method, target)) return undefined;

  const wire = authority === undefined ? [] : ['host', 'host', authority];
  let length: number | undefined;
  let expectsContinue = false;
  let cookieAt = -1;
  for (let field = fields[at]; field !== undefined; field = fields[++at]) {
    const { role, name, value } = field;
    if (role === ROLE.cookie) {
      // HTTP/2 may split the cookies, and an HTTP/1.1 backend expects one field.
      if (cookieAt >= 0) {
        wire[cookieAt] += `; ${value}`;
        continue;
      }
      cookieAt = wire.length + 2;
    } else if (role === ROLE.length) {
      length = length === undefined ? parseLength(value) : undefined;
      if (length === undefined) return undefined;
    } else if (role === ROLE.host && value.toLowerCase() === authority?.toLowerCase()) {
      // Any other Host stays as a second one, for which the proxy answers 400.
      authority = undefined;
      continue;
    } else if (role === ROLE.expect) {
      expectsContinue ||= value.toLowerCase() === '100-continue';
    } else if (role < ROLE.ordinary || role === ROLE.forbidden) {
      return undefined;
    }
    wire.push(name, name, value);
  }
  return { method, target, protocol, headers: new HeaderList(wire), length, expectsContinue };
}

export function readReplyHead(fields: readonly Field[]): ReplyHead | undefined {
  const first = fields[0];
  if (first?.role !== ROLE.status) return undefined;
  const wire: string[] = [];
  let length: number | undefined;
  for (let at = 1, field = fields[1]; field !== undefined; field = fields[++at]) {
    const { role, name, value } = field;
    if (role < ROLE.ordinary || role === ROLE.forbidden) return undefined;
    if (role === ROLE.length) {
      length = length === undefined ? parseLength(value) : undefined;
      if (length === undefined) return undefined;
    }
    wire.push(name, name, value);
  }
  return { status: Number(first.value), headers: new HeaderList(wire), length };
}

/** Fields that frame or route a message are dropped: they mean nothing here, and HTTP/1.1 peers might obey them. */
export function readTrailers(fields: readonly Field[]): HeaderList | undefined {
  const wire: string[] = [];
  for (const { role, name, value } of fields) {
    if (role < ROLE.ordinary || role === ROLE.forbidden) return undefined;
    if (role === ROLE.ordinary || role === ROLE.cookie) wire.push(name, name, value);
  }
  return new HeaderList(wire);
}
