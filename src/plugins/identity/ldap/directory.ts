// Checking a password against an LDAP server.
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import type { Client } from 'ldapts';
import { lookupHost, reply } from '../../../sdk/index.ts';

export interface Directory {
  url: string;
  security: 'none' | 'ldaps' | 'starttls';
  tls: ConnectionOptions;
}

export const MOST_OPEN_BINDS = 256;
export const BUSY = reply(503, { message: 'Too many LDAP requests are under way' });
export const BAD_ADDRESS = 'must be host[:port], ldap://host[:port] or ldaps://host[:port]';

const TIMEOUT_MS = 10_000;
const CLOSED = 'the connection was closed';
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

/** One connection, opened at its first use. */
export class Connection {
  readonly #directory: Directory;
  #client: Client | undefined;
  #socket: Socket | undefined;
  #onClose: (() => void) | undefined;

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  /** Closes the connection if `work` fails or is late. The client's own timeouts do not cover StartTLS. */
  async run<T>(timeoutMs: number, work: (client: Client) => Promise<T>): Promise<T> {
    const { Client } = await import('ldapts');
    if (this.#socket?.destroyed) throw new Error(CLOSED);
    const { url, security, tls } = this.#directory;
    const isNew = this.#client === undefined;
    const address = { host: tls.host, port: Number(new URL(url).port), lookup: lookupHost };
    this.#client ??= new Client({
      url,
      createConnection: () => this.#open(() => connect(address)),
      ...(security === 'ldaps' && {
        createSecureConnection: () => this.#open(() => connectTls({ ...tls, ...address })),
      }),
    });
    const client = this.#client;
    const begun = isNew && security === 'starttls' ? client.startTLS({ ...tls }) : Promise.resolve();
    let timer: NodeJS.Timeout | undefined;
    const cutShort = new Promise<never>((_, reject) => {
      this.#onClose = () => reject(new Error(CLOSED));
      timer = setTimeout(() => reject(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
    });
    try {
      return await Promise.race([begun.then(() => work(client)), cutShort]);
    } catch (error) {
      this.#socket?.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#socket?.setTimeout(TIMEOUT_MS, () => this.#socket?.destroy());
    this.#client?.unbind().catch(() => {});
  }

  #open<S extends Socket>(dial: () => S): S {
    // The client reconnects by itself, and would then send passwords without StartTLS.
    if (this.#socket) throw new Error(CLOSED);
    const socket = dial();
    // After StartTLS, the client does not notice by itself.
    this.#socket = socket.once('close', () => this.#onClose?.());
    return socket;
  }
}

/** False if the server refuses the pair. Rejects for any other failure. */
export async function acceptsPassword(client: Client, dn: string, password: string): Promise<boolean> {
  // With no password, a bind is anonymous and succeeds for any name (RFC 4513, section 5.1.2).
  if (password === '') return false;
  const { InvalidCredentialsError, InvalidDNSyntaxError } = await import('ldapts');
  try {
    await client.bind(dn, password);
    return true;
  } catch (error) {
    if (error instanceof InvalidCredentialsError || error instanceof InvalidDNSyntaxError) return false;
    throw error;
  }
}

export async function canBind(directory: Directory, dn: string, password: string): Promise<boolean> {
  const connection = new Connection(directory);
  const isAccepted = await connection.run(TIMEOUT_MS, (client) => acceptsPassword(client, dn, password));
  connection.close();
  return isAccepted;
}
