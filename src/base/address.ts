import { isIPv6 } from 'node:net';
import { isObject, messageOf } from './json.ts';

/** With no host it is every interface, IPv6 included where that exists. */
export interface Address {
  host?: string;
  port: number;
}

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the address is in use',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is unknown',
};

export function formatAddress({ host = '', port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** `name` is that of the listener's flag. */
export function listenError(name: string, address: Address, error: unknown): Error {
  const cause = (isObject(error) && CAUSES[String(error.code)]) || messageOf(error);
  return new Error(`--${name}: cannot listen on ${formatAddress(address)}: ${cause}`);
}
