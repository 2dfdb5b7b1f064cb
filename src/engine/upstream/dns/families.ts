import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';

const isLoopback = (address: string): boolean => address === '::1' || address.startsWith('127.');
const familyOf = (address: string): string => (isIPv6(address) ? 'IPv6' : 'IPv4');

let ownFamilies: ReadonlySet<string> | undefined;

/** The families in which this machine has an address that reaches other machines. */
function routableFamilies(): ReadonlySet<string> {
  try {
    const own = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
    return new Set(own.filter((one) => !one.internal && !one.address.startsWith('fe80:')).map((one) => one.family));
  } catch {
    // Some sandboxes do not tell.
    return new Set(['IPv4', 'IPv6']);
  }
}

/**
 * The addresses of a name that take its traffic, while the others stand by. One stands by if the machine has no
 * address of its family, and so does `::1` beside `127.0.0.1`, since many local servers listen on one of them.
 */
export function preferredAddresses(addresses: readonly string[], families?: ReadonlySet<string>): ReadonlySet<string> {
  ownFamilies ??= routableFamilies();
  const routable = families ?? ownFamilies;
  const preferred = addresses.filter((address) =>
    isLoopback(address) ? address !== '::1' || !addresses.includes('127.0.0.1') : routable.has(familyOf(address)),
  );
  return new Set(preferred.length > 0 ? preferred : addresses);
}
