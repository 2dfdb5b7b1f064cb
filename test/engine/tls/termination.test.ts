import { X509Certificate } from 'node:crypto';
import { Duplex } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { TICKET_KEY_LIFETIME } from '../../../src/engine/tls/server-options.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { openTcp } from '../../support/streams.ts';
import { inRecords } from './hellos.ts';
import { pem, visit } from './support.ts';

const ec = pem(await makeCertificate('ec'));
const rsa = pem(await makeCertificate('rsa', { type: 'rsa', days: 9 }));
const ssl = (sni, fields) => entity('ssls', sni, { sni, ...fields });

test('a name gets its own certificate, even of a key type that the client likes less than the default', async () => {
  const { httpsPort } = await startEngine([ssl('a.x.test', rsa), ssl('*.x.test', ec)]);
  const names = ['A.x.test', 'b.x.test', 'c.b.x.test', ''];
  const visits = await Promise.all(names.map((name) => visit(httpsPort, name, { host: 'h' })));
  expect(visits.map(({ certificate }) => certificate)).toEqual(['rsa', 'ec', 'default', 'default']);
});

test('one name serves RSA and ECDSA, and both have an expiry', async () => {
  const { httpsPort, engine } = await startEngine([ssl('a.test', { ...rsa, certs: [ec.cert], keys: [ec.key] })]);
  expect((await visit(httpsPort, 'a.test', { sigalgs: 'rsa_pss_rsae_sha256' })).certificate).toBe('rsa');
  expect((await visit(httpsPort, 'a.test', { sigalgs: 'ecdsa_secp256r1_sha256' })).certificate).toBe('ec');
  const expiries = () => JSON.stringify(engine.metrics.snapshot().find(({ name }) => name.includes('expiry')));
  for (const { cert } of [rsa, ec])
    expect(expiries()).toContain(String(Date.parse(new X509Certificate(cert).validTo) / 1000));
  engine.apply([{ kind: 'ssls', id: 'a.test' }]);
  expect(expiries()).not.toContain('a.test');
});

test.each([
  [undefined, ['TLSv1.2', 'TLSv1.3']],
  [['TLSv1.3'], ['TLSv1.3']],
  [['TLSv1.2'], ['TLSv1.2']],
  [
    ['TLSv1.3', 'TLSv1.1'],
    ['TLSv1.1', 'TLSv1.3'],
  ],
])('ssl_protocols %j', async (ssl_protocols, expected) => {
  const { httpsPort } = await startEngine([ssl('a.test', { ...ec, ssl_protocols })]);
  const only = (version) => ({ minVersion: version, maxVersion: version, ciphers: 'DEFAULT:@SECLEVEL=0' });
  const versions = ['TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
  const visits = await Promise.all(versions.map((version) => visit(httpsPort, 'a.test', only(version))));
  expect(visits.flatMap(({ protocol }) => protocol ?? [])).toEqual(expected);
});

test.each(['TLSv1.2', 'TLSv1.3'])(
  '%s: a ticket works wherever the secret is known, until keys rotate',
  async (maxVersion) => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const ssls = [ssl('a.test', ec), ssl('b.test', ec)];
    const [first, second, foreign] = await Promise.all(
      ['s', 's', 't'].map((ticketSecret) => startEngine(ssls, { ticketSecret })),
    );
    const { session } = await visit(first.httpsPort, 'a.test', { maxVersion });
    const resumes = async ({ httpsPort }, name) => (await visit(httpsPort, name, { maxVersion, session })).resumed;
    expect(await resumes(second, 'a.test')).toBe(true);
    expect(await resumes(second, 'b.test')).toBe(false);
    expect(await resumes(foreign, 'a.test')).toBe(false);
    vi.setSystemTime(Date.now() + TICKET_KEY_LIFETIME);
    expect(await resumes(first, 'a.test')).toBe(false);
  },
);

test('a large hello in many records and packets is served', async () => {
  const { httpsPort } = await startEngine([ssl('a.test', rsa)]);
  const { socket: wire } = openTcp(httpsPort);
  let isFirst = true;
  const socket = new Duplex({
    allowHalfOpen: false,
    read() {},
    async write(chunk, _encoding, done) {
      const bytes = isFirst ? inRecords(chunk.subarray(5), [1, 2, 50, 700]) : chunk;
      isFirst = false;
      for (let at = 0; at < bytes.length; at += 333) {
        wire.write(bytes.subarray(at, at + 333));
        await new Promise(setImmediate);
      }
      done();
    },
  });
  wire.on('data', (chunk) => socket.push(chunk)).on('end', () => socket.push(null));
  const ALPNProtocols = [...Array(30).fill('x'.repeat(200)), 'http/1.1'];
  expect(await visit(httpsPort, 'a.test', { socket, ALPNProtocols })).toMatchObject({
    status: 404,
    certificate: 'rsa',
  });
});

test('a handshake that stalls is closed', async () => {
  const { httpsPort } = await startEngine([ssl('a.test', ec)], { limits: { headerTime: 100 } });
  const client = openTcp(httpsPort);
  client.socket.write(Buffer.from([22, 3, 1, 1]));
  expect(await client.closed).toBe('');
});
