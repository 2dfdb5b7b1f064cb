// The header with which a load balancer names the client: PROXY protocol, versions 1 and 2.
import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import type { Parsed } from './peek.ts';

export interface Source {
  readonly address: string;
  readonly port: number;
  /** The balancer's own port. */
  readonly dialledPort: number;
}

/** There is no source if the balancer speaks for itself, or for a client that has no IP address. */
type Header = Parsed<Source | undefined>;

const TEXT_SIGNATURE = Buffer.from('PROXY ');
const BINARY_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const LONGEST_LINE = 107;
const FIXED_BYTES = 16;
export const LONGEST_PROXY_HEADER = 4096;

const LINE = /^PROXY TCP([46]) ([\da-fA-F:.]+) ([\da-fA-F:.]+) (0|[1-9]\d{0,4}) (0|[1-9]\d{0,4})$/;
const COMMANDS = { local: 0x20, proxy: 0x21 };
const TCP_OVER = { ipv4: 0x11, ipv6: 0x21 };
/** The size of the two addresses and ports, for each family and transport that a TCP listener may be told of. */
const ADDRESS_BYTES = new Map([
  [0x00, 0],
  [TCP_OVER.ipv4, 12],
  [TCP_OVER.ipv6, 36],
  [0x31, 216],
]);

function mayStartWith(bytes: Buffer, signature: Buffer): boolean {
  const length = Math.min(bytes.length, signature.length);
  return signature.compare(bytes, 0, length, 0, length) === 0;
}

/** One spelling for each address, since it becomes a key of limits and hashes. */
const canonicalV6 = (address: string): string => new SocketAddress({ address, family: 'ipv6' }).address;

function parseLine(bytes: Buffer): Header {
  const end = bytes.subarray(0, LONGEST_LINE).indexOf('\n');
  if (end < 0) return bytes.length < LONGEST_LINE ? { needs: bytes.length + 1 } : { invalid: 'the line is too long' };
  if (bytes[end - 1] !== 0x0d) return { invalid: 'the line does not end in CRLF' };
  const line = bytes.toString('latin1', 0, end - 1);
  const consumed = end + 1;
  if (/^PROXY UNKNOWN(?: |$)/.test(line)) return { value: undefined, consumed };
  const [, family, source = '', destination = '', port, destinationPort] = LINE.exec(line) ?? [];
  const isAddress = family === '4' ? isIPv4 : isIPv6;
  if (!isAddress(source) || !isAddress(destination) || Math.max(Number(port), Number(destinationPort)) > 65_535)
    return { invalid: 'the line is malformed' };
  const address = family === '4' ? source : canonicalV6(source);
  return { value: { address, port: Number(port), dialledPort: Number(destinationPort) }, consumed };
}

function areWholeFields(fields: Buffer): boolean {
  let at = 0;
  while (at + 3 <= fields.length) at += 3 + fields.readUInt16BE(at + 1);
  return at === fields.length;
}

function sourceOf(family: number, block: Buffer): Source | undefined {
  if (family === TCP_OVER.ipv4)
    return {
      address: block.subarray(0, 4).join('.'),
      port: block.readUInt16BE(8),
      dialledPort: block.readUInt16BE(10),
    };
  if (family !== TCP_OVER.ipv6) return undefined;
  const groups = block.toString('hex', 0, 16).replace(/.{4}(?!$)/g, '$&:');
  return { address: canonicalV6(groups), port: block.readUInt16BE(32), dialledPort: block.readUInt16BE(34) };
}

function parseBinary(bytes: Buffer): Header {
  if (bytes.length < FIXED_BYTES) return { needs: bytes.length + 1 };
  const command = bytes.readUInt8(12);
  const family = bytes.readUInt8(13);
  const consumed = FIXED_BYTES + bytes.readUInt16BE(14);
  if (command !== COMMANDS.local && command !== COMMANDS.proxy) return { invalid: 'unknown version or command' };
  if (consumed > LONGEST_PROXY_HEADER) return { invalid: 'the header is too long' };
  if (bytes.length < consumed) return { needs: consumed };
  if (command === COMMANDS.local) return { value: undefined, consumed };
  const block = bytes.subarray(FIXED_BYTES, consumed);
  const addressBytes = ADDRESS_BYTES.get(family);
  if (addressBytes === undefined) return { invalid: 'the family or transport is not that of a stream' };
  if (block.length < addressBytes) return { invalid: 'the addresses are cut short' };
  if (addressBytes > 0 && !areWholeFields(block.subarray(addressBytes))) return { invalid: 'a TLV is cut short' };
  return { value: sourceOf(family, block), consumed };
}

export function parseProxyHeader(bytes: Buffer): Header {
  if (mayStartWith(bytes, TEXT_SIGNATURE)) return parseLine(bytes);
  if (mayStartWith(bytes, BINARY_SIGNATURE)) return parseBinary(bytes);
  return { invalid: 'there is no PROXY header' };
}
