import ipaddr from 'ipaddr.js';

const LOCAL_RANGES = ['0.0.0.0/8', '127.0.0.0/8', '169.254.0.0/16', 'fe80::/10'].map((range) =>
  ipaddr.parseCIDR(range),
);
/** IPv6 ranges whose last four bytes are an IPv4 address. The first also holds `::` and `::1`. */
const EMBEDDING = ['::/96', '::ffff:0:0/96', '::ffff:0:0:0/96', '64:ff9b::/96'].map((range) => ipaddr.parseCIDR(range));

/** Whether an IP address is loopback, unspecified or link-local. */
export function isLocalIp(text: string): boolean {
  const written = ipaddr.parse(text.replace(/%.*/, ''));
  const isIn = (address: typeof written, ranges: typeof LOCAL_RANGES): boolean =>
    ranges.some(([base, bits]) => base.kind() === address.kind() && address.match(base, bits));
  const address = isIn(written, EMBEDDING) ? ipaddr.fromByteArray(written.toByteArray().slice(12)) : written;
  return isIn(address, LOCAL_RANGES);
}
