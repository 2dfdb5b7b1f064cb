// OpenSSL is the responder, behind an HTTP server of the test's.
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { checkOcspResponse, encodeOcspRequest } from '../../src/base/x509/ocsp.ts';
import { startServer } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGateway } from '../support/gateway.ts';
import { secret } from '../support/objects.ts';
import { configMap, site, startSites } from '../translate/nginx/support.ts';

function respond(request, leaf, ca, { signer = ca, isRevoked = false } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'ocsp-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const { serialNumber } = new X509Certificate(leaf.cert);
  const entry = [
    isRevoked ? 'R' : 'V',
    '491231000000Z',
    isRevoked ? '200101000000Z' : '',
    serialNumber,
    'unknown',
    '/CN=h',
  ];
  const files = { request, ca: ca.cert, signer: signer.cert + signer.key, index: `${entry.join('\t')}\n` };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const words = 'ocsp -index index -CA ca -rsigner signer -reqin request -respout response -ndays 1';
  execFileSync('openssl', words.split(' '), { cwd, stdio: 'pipe' });
  return readFileSync(join(cwd, 'response'));
}

async function stapleOf(httpsPort, ca, servername = 'h.test') {
  let stapled: Buffer | undefined;
  const socket = connect({
    host: '127.0.0.1',
    port: httpsPort,
    servername,
    ca: ca.cert,
    requestOCSP: true,
  });
  socket.on('OCSPResponse', (response) => (stapled = response ?? undefined));
  await once(socket, 'secureConnect');
  socket.destroy();
  return stapled;
}

test('staples a response once it has one, and only a good one', async () => {
  const { AuthorityInfoAccessExtension } = await import('@peculiar/x509');
  const ca = await makeCertificate('ca', { ca: true });
  const answers = [];
  const responder = await startServer(async (request, response) => {
    answers.push(respond(Buffer.concat(await request.toArray()), leaf, ca));
    response.end(answers.at(-1));
  });
  const extensions = [new AuthorityInfoAccessExtension({ ocsp: `http://127.0.0.1:${responder.port}/` })];
  const leaf = await makeCertificate('h', { hosts: ['h.test'], issuer: ca, extensions });
  const { httpsPort } = await startSites(
    [
      site('h', {}, { tls: [{ hosts: ['h.test'], secretName: 'pair' }] }),
      secret('pair', { 'tls.crt': leaf.cert + ca.cert, 'tls.key': leaf.key }),
      configMap('nginx', { 'enable-ocsp': 'true' }),
    ],
    { nginxConfigMap: { namespace: 'default', name: 'nginx' } },
  );
  const staple = () => stapleOf(httpsPort, ca);
  expect(await staple()).toBeUndefined();
  await expect.poll(staple, { timeout: 20_000 }).toBeDefined();
  expect([await staple()]).toEqual(answers);

  const pair = [leaf, ca].map(({ cert }) => new X509Certificate(cert));
  const check = (how) => () => checkOcspResponse(respond(encodeOcspRequest(...pair), leaf, ca, how), ...pair);
  expect(check({ isRevoked: true })).toThrow('is good');
  expect(check({ signer: await makeCertificate('stranger') })).toThrow('not signed');
});

test("follows an ssl item's ocsp_stapling", async () => {
  const { AuthorityInfoAccessExtension } = await import('@peculiar/x509');
  const ca = await makeCertificate('ca', { ca: true });
  const responder = await startServer(async (request, response) =>
    response.end(respond(Buffer.concat(await request.toArray()), leaf, ca, { isRevoked: true })),
  );
  const extensions = [new AuthorityInfoAccessExtension({ ocsp: `http://127.0.0.1:${responder.port}/` })];
  const leaf = await makeCertificate('h', { hosts: ['*.h.test'], issuer: ca, extensions });
  const ssl = (id, ocsp_stapling) => ({
    id,
    sni: `${id}.h.test`,
    cert: leaf.cert + ca.cert,
    key: leaf.key,
    ocsp_stapling,
  });
  const { httpsPort, log } = await startGateway({
    ssls: [
      ssl('unchecked', { enabled: true, skip_verify: true }),
      ssl('checked', { enabled: true }),
      ssl('off', { skip_verify: true }),
    ],
  });
  const staple = (id) => stapleOf(httpsPort, ca, `${id}.h.test`);
  await staple('checked');
  await expect.poll(() => staple('unchecked'), { timeout: 20_000 }).toBeDefined();
  await expect.poll(() => JSON.stringify(log.lines), { timeout: 20_000 }).toContain('is good');
  expect([await staple('checked'), await staple('off')]).toEqual([undefined, undefined]);
});
