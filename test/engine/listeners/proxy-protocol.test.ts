import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { LONGEST_PROXY_HEADER, parseProxyHeader } from '../../../src/engine/io/proxy-protocol.ts';
import { startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { finish, listenOn, openTcp, startGreeter } from '../../support/streams.ts';
import { pem, visit } from '../tls/support.ts';

const short = (number) => [number >> 8, number & 255];
const binary = (command, family, block) =>
  Buffer.from([...Buffer.from('\r\n\r\n\0\r\nQUIT\n'), command, family, ...short(block.length), ...block]);

const headers = fc
  .record({
    address: fc.oneof(fc.uint8Array({ minLength: 4, maxLength: 4 }), fc.uint8Array({ minLength: 16, maxLength: 16 })),
    port: fc.nat(65_535),
    fields: fc.option(fc.array(fc.uint8Array({ maxLength: 40 }), { maxLength: 4 })),
  })
  .map(({ address, port, fields }) => {
    const text = ipaddr.fromByteArray([...address]).toNormalizedString();
    const isV4 = address.length === 4;
    const tail = fields?.flatMap((value) => [0xea, ...short(value.length), ...value]);
    const bytes = tail
      ? binary(0x21, isV4 ? 0x11 : 0x21, [...address, ...address.map(() => 9), ...short(port), 0, 80, ...tail])
      : Buffer.from(`PROXY TCP${isV4 ? 4 : 6} ${text} ${isV4 ? '9.9.9.9' : '::9'} ${port} 80\r\n`);
    return { address: [...address], port, bytes };
  });

test('reads the source of either version, and consumes exactly the header', () => {
  fc.assert(
    fc.property(headers, fc.uint8Array(), ({ address, port, bytes }, payload) => {
      const { value, consumed } = parseProxyHeader(Buffer.concat([bytes, payload]));
      expect([ipaddr.parse(value.address).toByteArray(), value.port, consumed]).toEqual([address, port, bytes.length]);
    }),
  );
});

test('asks for more of a part, and never for more than the whole', () => {
  fc.assert(
    fc.property(headers, fc.nat(), ({ bytes }, cut) => {
      const { needs } = parseProxyHeader(bytes.subarray(0, cut % bytes.length));
      expect(needs).toBeGreaterThan(cut % bytes.length);
      expect(needs).toBeLessThanOrEqual(bytes.length);
    }),
  );
});

test('damage gives a refusal, a bounded wait or a real address', () => {
  fc.assert(
    fc.property(headers, fc.nat(), fc.nat(255), ({ bytes }, at, byte) => {
      const damaged = Buffer.from(bytes);
      damaged[at % bytes.length] = byte;
      const { needs = 0, value } = parseProxyHeader(damaged);
      expect(needs).toBeLessThanOrEqual(LONGEST_PROXY_HEADER);
      expect(ipaddr.isValid(value?.address ?? '::')).toBe(true);
    }),
  );
});

test.each([
  'GET / HTTP/1.1',
  'PROXY TCP4 1.1.1.1 2.2.2.2 1 2\n',
  'PROXY TCP4 01.1.1.1 2.2.2.2 1 2\r\n',
  'PROXY TCP4 ::1 ::1 1 2\r\n',
  'PROXY TCP4 1.1.1.1 2.2.2.2 65536 2\r\n',
  'PROXY TCP4  1.1.1.1 2.2.2.2 1 2\r\n',
  `PROXY UNKNOWN ${'x'.repeat(100)}`,
  binary(0x31, 0x11, Array(12).fill(1)),
  binary(0x21, 0x12, Array(12).fill(1)),
  binary(0x21, 0x11, Array(11).fill(1)),
  binary(0x21, 0x11, Array(14).fill(1)),
  binary(0x21, 0x11, Array(5000).fill(0)).subarray(0, 16),
])('refuses malformed header %#', (bytes) => {
  expect(parseProxyHeader(Buffer.from(bytes))).toHaveProperty('invalid');
});

const LINE = 'PROXY TCP4 203.0.113.7 198.51.100.1 4000 80\r\n';
const REQUEST = 'GET / HTTP/1.1\r\nHost: a.test\r\nX-Forwarded-For: 6.6.6.6\r\nConnection: close\r\n\r\n';

async function start(limits = {}) {
  const [backend, greeter] = [await startBackend(), await startGreeter('hi')];
  const running = await startEngine(
    [
      entity('routes', 'r', { uri: '/*', upstream: backend.upstream }),
      entity('stream_routes', 's', { remote_addr: '203.0.113.0/24', upstream: greeter.upstream }),
      entity('ssls', 'a', { sni: 'a.test', ...pem(await makeCertificate('a')) }),
    ],
    { trustedProxies: ['127.0.0.1', '203.0.113.7'], proxyProtocol: ['http', 'https', 'tcp'], limits },
  );
  const ask = (bytes, options) => {
    const client = openTcp(running.port, options);
    client.socket.write(bytes);
    return client.closed;
  };
  return { ...running, backend, ask, client: () => backend.last().headers['x-forwarded-for'] };
}

test('the source is the client on each kind of listener, and is not trusted itself', async () => {
  const { ask, client, httpsPort, engine } = await start();
  expect(await ask(LINE + REQUEST)).toMatch(/^HTTP\/1.1 200/);
  expect(client()).toBe('203.0.113.7');

  const { socket } = openTcp(httpsPort);
  await new Promise((resolve) => socket.write(LINE.replace('.7', '.8'), resolve));
  expect(await visit(httpsPort, 'a.test', { socket })).toMatchObject({ status: 200, certificate: 'a' });
  expect(client()).toBe('203.0.113.8');

  expect(await finish(openTcp(await listenOn(engine, 'tcp')), `${LINE}!`)).toBe('hi!');
});

test.each([Buffer.from('PROXY UNKNOWN\r\n'), binary(0x20, 0, [])])(
  'with no source, the peer is the client',
  async (header) => {
    const { ask, client } = await start();
    await ask(Buffer.concat([header, Buffer.from(REQUEST)]));
    expect(client()).toBe('127.0.0.1');
  },
);

test('a trusted peer must send the header, and any other cannot', async () => {
  const { ask, client, backend } = await start();
  expect(await ask(REQUEST)).toBe('');
  expect(await ask(LINE + REQUEST, { localAddress: '127.0.0.2' })).toMatch(/^HTTP\/1.1 400/);
  expect(backend.seen).toEqual([]);
  await ask(REQUEST, { localAddress: '127.0.0.2' });
  expect(client()).toBe('127.0.0.2');
});

test('a header that stalls is closed', async () => {
  expect(await (await start({ headerTime: 100 })).ask('PROXY TCP4')).toBe('');
});
