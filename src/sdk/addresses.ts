// IP addresses, and sets of them and of CIDR ranges.
import { createHash } from 'node:crypto';
import { isIPv6, SocketAddress } from 'node:net';
import ipaddr from 'ipaddr.js';
import { describeFault, type Fault } from '../base/problem.ts';

type Span<T> = [first: T, last: T];
type Entry = { v4: Span<number> } | { v6: Span<bigint> };

const NOT_AN_ADDRESS = 'must be an IP address or a CIDR range';
const MAPPED_PREFIX = '::ffff:';
const MAPPED_NETWORK = 0xffffn;
const MOST_REMEMBERED = 4096;
const LONGEST_ADDRESS = 64;
const DOT = 46;
const WITH_PORT = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/;

/** Four decimal numbers from `start` on, or -1. This runs on each request, where ipaddr.js would cost a microsecond. */
function parseV4(text: string, start: number): number {
  let address = 0;
  let octet = -1;
  let dots = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === DOT && octet >= 0) {
      address = address * 256 + octet;
      octet = -1;
      dots++;
    } else {
      // A leading zero means octal to some programs, so it is refused.
      if (code < 48 || code > 57 || octet === 0) return -1;
      octet = Math.max(octet, 0) * 10 + code - 48;
      if (octet > 255) return -1;
    }
  }
  return dots === 3 && octet >= 0 ? address * 256 + octet : -1;
}

const remembered = new Map<string, bigint>();

function parseV6(text: string): bigint | undefined {
  const known = remembered.get(text);
  if (known !== undefined || text.length > LONGEST_ADDRESS || !isIPv6(text)) return known;
  // ipaddr.js would read `::1.2.3.4` as a mapped address.
  const plain = text.replace(/%.*/, '').replace(/^::(?=\d+\.)/, '0::');
  if (!ipaddr.IPv6.isValid(plain)) return undefined;
  const address = ipaddr.IPv6.parse(plain).parts.reduce((high, part) => (high << 16n) | BigInt(part), 0n);
  if (remembered.size >= MOST_REMEMBERED) remembered.clear();
  remembered.set(text, address);
  return address;
}

function parseEntry(entry: string): Entry | undefined {
  const [, host = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const v4 = parseV4(host, 0);
  const address = v4 < 0 ? parseV6(host) : (MAPPED_NETWORK << 32n) | BigInt(v4);
  const freeBits = prefix === undefined ? 0 : (v4 < 0 ? 128 : 32) - Number(prefix);
  if (address === undefined || freeBits < 0) return undefined;
  const mask = (1n << BigInt(freeBits)) - 1n;
  const [first, last] = [address & ~mask, address | mask];
  if (first >> 32n !== MAPPED_NETWORK) return { v6: [first, last] };
  return { v4: [Number(BigInt.asUintN(32, first)), Number(BigInt.asUintN(32, last))] };
}

function merge<T extends number | bigint>(spans: Span<T>[]): Span<T>[] {
  const merged: Span<T>[] = [];
  for (const span of spans.sort(([a], [b]) => (a < b ? -1 : Number(a > b)))) {
    const previous = merged.at(-1);
    if (!previous || span[0] > previous[1]) merged.push(span);
    else if (span[1] > previous[1]) previous[1] = span[1];
  }
  return merged;
}

function covers<T extends number | bigint>(spans: readonly Span<T>[], address: T): boolean {
  let low = 0;
  let high = spans.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    const span = spans[middle];
    if (span === undefined || address < span[0]) high = middle;
    else if (address > span[1]) low = middle + 1;
    else return true;
  }
  return false;
}

/** `::ffff:a.b.c.d` counts as `a.b.c.d`. Otherwise the families are apart: `::/0` holds no IPv4 address. */
export class AddressSet {
  readonly #v4: Span<number>[];
  readonly #v6: Span<bigint>[];

  /** Throws if an entry is neither an address nor a CIDR range. */
  constructor(entries: readonly string[]) {
    const parsed = entries.map((text, index) => {
      const entry = parseEntry(text);
      if (!entry) throw new Error(describeFault({ field: `[${index}]`, cause: NOT_AN_ADDRESS }));
      return entry;
    });
    this.#v4 = merge(parsed.flatMap((entry) => ('v4' in entry ? [entry.v4] : [])));
    this.#v6 = merge(parsed.flatMap((entry) => ('v6' in entry ? [entry.v6] : [])));
  }

  /** False for text that is no address. */
  has(address: string): boolean {
    const v4 = parseV4(address, address.startsWith(MAPPED_PREFIX) ? MAPPED_PREFIX.length : 0);
    if (v4 >= 0) return covers(this.#v4, v4);
    const v6 = parseV6(address);
    if (v6 === undefined) return false;
    return v6 >> 32n === MAPPED_NETWORK ? covers(this.#v4, Number(BigInt.asUintN(32, v6))) : covers(this.#v6, v6);
  }
}

export interface Hop {
  readonly address: string;
  readonly port: number | undefined;
}

/** An address, `address:port` or `[address]:port`, as proxies write them. */
export function parseHop(text: string): Hop | undefined {
  if (parseV4(text, 0) >= 0) return { address: text, port: undefined };
  if (text.length > LONGEST_ADDRESS) return undefined;
  const [, bracketed, plain, digits] = WITH_PORT.exec(text) ?? [];
  const address = bracketed ?? plain ?? text;
  const port = digits === undefined ? undefined : Number(digits);
  if (port !== undefined && (port < 1 || port > 65535)) return undefined;
  if (bracketed === undefined && parseV4(address, 0) >= 0) return { address, port };
  if (!isIPv6(address) || address.includes('%')) return undefined;
  // With one spelling for each address, a client cannot get a fresh rate limit by writing its own differently.
  const canonical = new SocketAddress({ address, family: 'ipv6' }).address;
  return { address: canonical.replace(/^::ffff:(?=\d+\.)/, ''), port };
}

export function checkAddresses(entries: readonly string[]): Fault[] {
  return entries.flatMap((entry, index) => (parseEntry(entry) ? [] : [{ field: `[${index}]`, cause: NOT_AN_ADDRESS }]));
}

/** An opaque name for a node's `address:port`, the same on every replica. See `Proxying.preferredNode`. */
export function nodeTag(address: string): string {
  return createHash('sha256').update(address).digest('hex').slice(0, 24);
}
