// Names that plugins connect to. Node's own lookup runs on a few threads that the whole process shares, so one name
// that DNS does not answer would hold up every other.
import { lookup as systemLookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';

/** Gives a name's addresses, best first, or rejects with a `code` as `dns.lookup` has. */
export type HostResolver = (name: string) => Promise<readonly string[]>;

const FAMILIES: Record<string, number> = { 4: 4, 6: 6, IPv4: 4, IPv6: 6 };

let resolver: HostResolver | undefined;
let isStrict = false;

/** The engine of this thread calls it before any plugin starts. */
export function setHostResolver(next: HostResolver | undefined, refusesLocal = false): void {
  resolver = next;
  isStrict = refusesLocal;
}

/** Under strict tenancy no name gives a local address, and a plugin must not follow a peer that names one. */
export const refusesLocalHosts = (): boolean => isStrict;

/**
 * The `lookup` option of `net.connect`, `tls.connect`, `http.request` and their like. It resolves a name as upstreams'
 * names are resolved, and so follows `--resolver`. Where no gateway runs, it is `dns.lookup`.
 */
export const lookupHost: LookupFunction = (name, options, callback) => {
  if (resolver === undefined || isIP(name)) return systemLookup(name, options, callback);
  const wanted = FAMILIES[options.family ?? 0];
  const answer = (addresses: readonly string[]): void => {
    const all = addresses.map((address) => ({ address, family: isIP(address) }));
    const fitting = all.filter(({ family }) => wanted === undefined || family === wanted);
    const [first] = fitting;
    if (!first) callback(Object.assign(new Error(`${name} has no address`), { code: 'ENOTFOUND' }), []);
    else if (options.all) callback(null, fitting);
    else callback(null, first.address, first.family);
  };
  resolver(name).then(answer, (error: Error) => callback(error, []));
};

/** `lookupHost` as a promise of every address, best first. */
export function resolveHost(name: string): Promise<string[]> {
  return new Promise((resolve, reject) =>
    lookupHost(name, { all: true }, (error, found) => {
      if (error) reject(error);
      else resolve(typeof found === 'string' ? [found] : found.map(({ address }) => address));
    }),
  );
}
