// Needs Debian's curl, openssl and nghttp2-client.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';
import { runClient } from './support/client.ts';

const root = await makeCertificate('root', { ca: true });
const hosts = ['open.test', 'vault.test'];
const ec = await makeCertificate('ec', { issuer: root, hosts });
const rsa = await makeCertificate('rsa', { issuer: root, hosts, type: 'rsa' });
const alice = await makeCertificate('alice', { issuer: root });

async function start() {
  const backend = await startBackend();
  const { cert, key } = ec;
  const { ports, metric } = await startPortico({
    args: ['--https', '127.0.0.1:0', '--workers', '2', '--access-log', 'off'],
    documents: {
      routes: [{ id: 'r', uri: '/*', upstream: backend.upstream }],
      ssls: [
        { id: 'open', sni: 'open.test', cert, key, certs: [rsa.cert], keys: [rsa.key] },
        { id: 'vault', sni: 'vault.test', cert, key, client: { ca: root.cert } },
      ],
    },
  });
  const folder = scratchFolder({ 'root.pem': root.cert });
  writeFileSync(join(folder, 'alice.pem'), alice.cert + alice.key);
  return { ports, metric, backend, folder };
}

test('curl needs its certificate, and the right SNI, on both versions of HTTP', async () => {
  const { ports, folder } = await start();
  const curl = async (name, ...args) => {
    const place = [
      '--noproxy',
      '*',
      '--resolve',
      `${name}:${ports.https}:127.0.0.1`,
      `https://${name}:${ports.https}/`,
    ];
    const output = ['-s', '-o', '/dev/null', '-w', '%{http_code}', '--cacert', 'root.pem'];
    return (await runClient('curl', [...output, ...args, ...place], { cwd: folder })).stdout;
  };
  for (const [version, misdirected] of [
    ['--http1.1', '400'],
    ['--http2', '421'],
  ]) {
    expect(await curl('open.test', version)).toBe('200');
    expect(await curl('vault.test', version)).toBe('000');
    expect(await curl('vault.test', version, '--cert', 'alice.pem')).toBe('200');
    expect(await curl('open.test', version, '--cert', 'alice.pem', '-H', 'Host: vault.test')).toBe(misdirected);
  }
});

test('openssl is asked for a certificate only where one is needed, picks a key type, and resumes on any worker', async () => {
  const { ports, folder, metric } = await start();
  const connect = async (name, ...args) => {
    const input = `GET / HTTP/1.1\r\nHost: ${name}\r\nConnection: close\r\n\r\n`;
    const place = ['s_client', '-connect', `127.0.0.1:${ports.https}`, '-servername', name, '-ign_eof', '-msg'];
    return (await runClient('openssl', [...place, ...args], { cwd: folder, input })).stdout;
  };
  expect(await connect('vault.test')).toContain('CertificateRequest');
  expect(await connect('open.test', '-sigalgs', 'rsa_pss_rsae_sha256')).toMatch(/subject=CN ?= ?rsa/);
  const first = await connect('open.test', '-sess_out', 'session');
  expect(first).toMatch(/subject=CN ?= ?ec/);
  expect(first).not.toContain('CertificateRequest');
  const later = await Promise.all(Array.from({ length: 16 }, () => connect('open.test', '-sess_in', 'session')));
  for (const output of later) expect(output).toContain('Reused, TLSv1.3');
  expect(await metric('portico_tls_handshakes_total{result="resumed"}')).toBe(16);
  expect(await metric('portico_certificate_expiry_timestamp_seconds{ssl="open",key_type="rsa"}')).toBeGreaterThan(
    Date.now() / 1000,
  );
});

test('h2load loses no request at the limit on streams, with TLS or without', async () => {
  const { ports, backend } = await start();
  for (const url of [`https://127.0.0.1:${ports.https}/`, `http://127.0.0.1:${ports.http}/`]) {
    const { stdout } = await runClient('h2load', ['-n', '600', '-c', '2', '-m', '128', url]);
    expect(stdout).toContain('600 succeeded, 0 failed');
  }
  expect(backend.seen).toHaveLength(1200);
});
