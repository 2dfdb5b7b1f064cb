import { bytesToText } from '../../sdk/index.ts';

export interface BasicCredentials {
  username: string;
  /** Never empty. */
  password: string;
}

const BASIC = /^basic[ \t]+([A-Za-z0-9+/]+={0,2})$/i;
// `echo user:password | base64` leaves one, and APISIX lets it pass.
const FINAL_LINE_BREAK = /\r?\n$/;

/** Reads an `Authorization` header of the Basic scheme (RFC 7617). */
export function parseBasic(header: string): BasicCredentials | undefined {
  const encoded = BASIC.exec(header)?.[1];
  if (encoded === undefined) return undefined;
  const pair = bytesToText(Buffer.from(encoded, 'base64').toString('latin1')).replace(FINAL_LINE_BREAK, '');
  const colon = pair.indexOf(':');
  if (colon < 0 || colon === pair.length - 1) return undefined;
  return { username: pair.slice(0, colon).trim(), password: pair.slice(colon + 1) };
}
