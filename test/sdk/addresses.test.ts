import { BlockList } from 'node:net';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AddressSet, checkAddresses } from '../../src/sdk/index.ts';

const octet = fc.constantFrom(0, 1, 127, 128, 255);
const group = fc.constantFrom('0', '1', '8000', 'fffe');

it.each([
  ['ipv4', 32, fc.tuple(octet, octet, octet, octet).map((parts) => parts.join('.'))],
  ['ipv6', 128, fc.tuple(group, group, group).map(([a, b, c]) => `${a}:${b}::${c}`)],
] as const)('agrees with BlockList on %s', (family, bits, address) => {
  fc.assert(
    fc.property(fc.array(fc.tuple(address, fc.nat(bits))), fc.array(address), (ranges, probes) => {
      const reference = new BlockList();
      for (const [network, prefix] of ranges) reference.addSubnet(network, prefix, family);
      const set = new AddressSet(ranges.map((range) => range.join('/')));
      expect(probes.map((probe) => set.has(probe))).toEqual(probes.map((probe) => reference.check(probe, family)));
    }),
  );
});

it('reads mapped addresses as IPv4, and otherwise keeps the families apart', () => {
  const set = new AddressSet(['10.0.0.0/8', '::ffff:192.0.2.0/120', 'fe80::1']);
  const inside = ['::ffff:10.1.2.3', '::FFFF:a01:203', '192.0.2.255', 'fe80::1%eth0'];
  const outside = ['::10.1.2.3', '192.0.3.0', '010.0.0.1', '10.0.0', '10.0.0.1.', '10.0.0.1:80', ''];
  expect([...inside, ...outside].filter((address) => set.has(address))).toEqual(inside);
  expect(new AddressSet(['::/0']).has('1.2.3.4')).toBe(false);
  expect(new AddressSet(['0.0.0.0/0']).has('::1')).toBe(false);
});

it.each(['', '1.2.3', '1.2.3.256', '1.2.3.4/33', '::/129', '1.2.3.4/', '0x7f.0.0.1', 'a.test', ' ::1'])(
  'refuses %j',
  (entry) => {
    expect(checkAddresses(['::1', entry])).toEqual([{ field: '[1]', cause: 'must be an IP address or a CIDR range' }]);
    expect(() => new AddressSet([entry])).toThrow('[0]: must be an IP address');
  },
);
