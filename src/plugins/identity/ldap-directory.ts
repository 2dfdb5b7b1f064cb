// Checking a password against an LDAP server.
import { connect, isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { lookupHost } from '../../sdk/index.ts';

export interface Directory {
  url: string;
  security: 'none' | 'ldaps' | 'starttls';
  tls: ConnectionOptions;
}

const TIMEOUT_MS = 10_000;
const PLAIN_PORT = '389';
const SECURE_PORT = '636';

/** Escapes an attribute's value for a distinguished name (RFC 4514, section 2.4). */
export function escapeDnValue(value: string): string {
  return value.replace(/["+,;<=>\\]|^[ #]| $/g, '\\$&').replaceAll('\0', '\\00');
}

/** `undefined` if the address is not `host[:port]`, with or without an LDAP scheme. */
export function directoryAt(address: string, useTls: boolean, verifyTls: boolean): Directory | undefined {
  const hasScheme = address.includes('://');
  const text = hasScheme ? address : `ldap://${address}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || (url.protocol !== 'ldap:' && url.protocol !== 'ldaps:')) return undefined;
  const port = url.port || (url.protocol === 'ldaps:' ? SECURE_PORT : PLAIN_PORT);
  const startsSecure = url.protocol === 'ldaps:' || (useTls && !hasScheme && port !== PLAIN_PORT);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return {
    url: `${startsSecure ? 'ldaps' : 'ldap'}://${url.hostname}:${port}`,
    security: startsSecure ? 'ldaps' : useTls ? 'starttls' : 'none',
    tls: { host, servername: isIP(host) ? undefined : host, rejectUnauthorized: verifyTls },
  };
}

/** False if the server refuses the pair. Rejects if it cannot be asked. */
export async function canBind({ url, security, tls }: Directory, dn: string, password: string): Promise<boolean> {
  // With no password, a bind is anonymous and succeeds for any name (RFC 4513, section 5.1.2).
  if (password === '') return false;
  const { Client, InvalidCredentialsError, InvalidDNSyntaxError } = await import('ldapts');
  const client = new Client({
    url,
    tlsOptions: security === 'ldaps' ? { ...tls, lookup: lookupHost } : undefined,
    createConnection: () => connect({ host: tls.host, port: Number(new URL(url).port), lookup: lookupHost }),
    timeout: TIMEOUT_MS,
    connectTimeout: TIMEOUT_MS,
  });
  const bind = async (): Promise<boolean> => {
    if (security === 'starttls') await client.startTLS({ ...tls });
    await client.bind(dn, password);
    return true;
  };
  // The client's own timeouts do not cover the handshake that follows StartTLS.
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer within ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
  });
  try {
    return await Promise.race([bind(), late]);
  } catch (error) {
    if (error instanceof InvalidCredentialsError || error instanceof InvalidDNSyntaxError) return false;
    throw error;
  } finally {
    clearTimeout(timer);
    client.unbind().catch(() => {});
  }
}
