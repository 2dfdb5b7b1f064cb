import { bytesToText } from '../../sdk/index.ts';

export interface BasicCredentials {
  username: string;
  /** Never empty. */
  password: string;
}

const BASIC = /^([a-z]+)[ \t]+([A-Za-z0-9+/]+={0,2})$/i;
// `echo user:password | base64` leaves one, and APISIX lets it pass.
const FINAL_LINE_BREAK = /\r?\n$/;

/** Reads an `Authorization` header of the Basic scheme (RFC 7617), or of another with its format. */
export function parseBasic(header: string, scheme = 'basic'): BasicCredentials | undefined {
  const [, sentScheme, encoded] = BASIC.exec(header) ?? [];
  if (encoded === undefined || sentScheme?.toLowerCase() !== scheme) return undefined;
  const pair = bytesToText(Buffer.from(encoded, 'base64').toString('latin1')).replace(FINAL_LINE_BREAK, '');
  const colon = pair.indexOf(':');
  if (colon < 0 || colon === pair.length - 1) return undefined;
  return { username: pair.slice(0, colon).trim(), password: pair.slice(colon + 1) };
}
