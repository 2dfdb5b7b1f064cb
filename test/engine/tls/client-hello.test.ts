import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LONGEST_HELLO, MOST_HELLO_RECORDS, parseClientHello } from '../../../src/engine/tls/client-hello.ts';
import { extension, helloMessage, inRecords, nameExtension } from './hellos.ts';

const hellos = fc
  .record({
    name: fc.option(fc.domain(), { nil: undefined }),
    others: fc.array(fc.tuple(fc.integer({ min: 1, max: 65_535 }), fc.nat(4000)), { maxLength: 6 }),
    place: fc.nat(6),
    sizes: fc.array(fc.integer({ min: 1, max: 2000 }), { maxLength: 20 }),
  })
  .map(({ name, others, place, sizes }) => {
    const extensions = others.map(([type, size]) => extension(type, Buffer.alloc(size)));
    if (name) extensions.splice(place, 0, nameExtension(`${name.toUpperCase()}.`));
    return { name, bytes: inRecords(helloMessage(extensions), sizes) };
  });

test('finds the name however the hello is split into records', () => {
  fc.assert(
    fc.property(hellos, fc.uint8Array(), ({ name, bytes }, more) => {
      expect(parseClientHello(Buffer.concat([bytes, more]))).toEqual({ value: { serverName: name }, consumed: 0 });
    }),
  );
});

test('asks for more of a part, and never for more than the whole', () => {
  fc.assert(
    fc.property(hellos, fc.nat(), ({ bytes }, cut) => {
      const { needs } = parseClientHello(bytes.subarray(0, cut % bytes.length));
      expect(needs).toBeGreaterThan(cut % bytes.length);
      expect(needs).toBeLessThanOrEqual(bytes.length);
    }),
  );
});

test('damage gives a verdict or a bounded wait, and never an unprintable name', () => {
  const edits = fc.array(fc.tuple(fc.nat(150), fc.nat(255)), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(hellos, edits, ({ bytes }, changes) => {
      const damaged = Buffer.from(bytes);
      for (const [at, byte] of changes) damaged[at % damaged.length] = byte;
      const { needs = 0, value } = parseClientHello(damaged);
      expect(needs).toBeLessThan(2 * LONGEST_HELLO);
      expect(value?.serverName ?? '').toMatch(/^[!-~]{0,255}$/);
    }),
  );
});

test.each(['TLSv1.2', 'TLSv1.3'])("reads OpenSSL's hello for %s", async (maxVersion) => {
  const bytes = await new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: resolve });
    connect({ socket, servername: 'Shop.Example.test', maxVersion });
  });
  expect(parseClientHello(bytes).value).toEqual({ serverName: 'shop.example.test' });
});

const named = helloMessage([nameExtension('a.test')]);
test.each([
  ['not a TLS handshake', Buffer.from('G')],
  ['bad length', Buffer.from([22, 3, 1, 0, 0])],
  ['bad length', Buffer.from([22, 3, 1, 0x40, 1])],
  ['not a hello', inRecords(Buffer.from([2, 0, 0, 0]))],
  ['too long', inRecords(Buffer.from([1, 1, 0, 0]))],
  ['too many records', inRecords(helloMessage([extension(9, Buffer.alloc(200))]), Array(MOST_HELLO_RECORDS).fill(1))],
  ['two server names', inRecords(helloMessage([nameExtension('a.test'), nameExtension('b.test')]))],
  ['malformed', inRecords(helloMessage([nameExtension('a.test\0b')]))],
  ['malformed', inRecords(helloMessage([nameExtension('')]))],
  ['disagree', inRecords(helloMessage([Buffer.from([0, 9, 0, 5, 1])]))],
  ['not a TLS handshake', Buffer.concat([inRecords(named.subarray(0, 9)), Buffer.from([23])])],
])('refuses: %s', (cause, bytes) => {
  expect(parseClientHello(bytes).invalid).toContain(cause);
});
