import { createServer } from 'node:https';
import { expect, it } from 'vitest';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { secret } from '../../support/objects.ts';
import { path, pods, site, startSites } from './support.ts';

it('shakes hands with a backend as proxy-ssl-* says', async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const middle = await makeCertificate('middle', { ca: true, issuer: ca });
  const server = await makeCertificate('in', { issuer: middle, hosts: ['in.test'] });
  const secure = await listen(
    createServer({ cert: `${server.cert}\n${middle.cert}`, key: server.key }, ({ socket }, response) =>
      response.end(`${socket.servername} ${socket.getProtocol()} ${socket.getCipher().name}`),
    ),
  );
  const verifying = {
    'backend-protocol': 'HTTPS',
    'proxy-ssl-secret': 'ca',
    'proxy-ssl-verify': 'on',
    'proxy-ssl-name': 'in.test',
  };
  const to = (id, more) => site(id, { ...verifying, ...more }, { paths: [path('Prefix', '/', 'tls')] });
  const { who, said } = await startSites([
    pods('tls', secure),
    secret('ca', { 'ca.crt': ca.cert }),
    to('old', { 'proxy-ssl-protocols': 'TLSv1.2', 'proxy-ssl-ciphers': 'ECDHE+CHACHA20' }),
    to('deep', { 'proxy-ssl-verify-depth': '1' }),
    to('shallow', { 'proxy-ssl-verify-depth': '0' }),
    to('nameless', { 'proxy-ssl-server-name': 'off' }),
    to('wrong', { 'proxy-ssl-server-name': 'off', 'proxy-ssl-name': 'out.test' }),
    to('odd', { 'proxy-ssl-ciphers': 'ROT13' }),
  ]);
  expect(await who('old.test')).toMatch(/^in.test TLSv1.2 .*CHACHA20/);
  expect(await who('deep.test')).toMatch(/^in.test TLSv1.3/);
  expect(await who('nameless.test')).toMatch(/^false TLSv1.3/);
  expect([await who('shallow.test'), await who('wrong.test')]).toEqual([502, 502]);
  expect(said()).toEqual([expect.stringMatching(/^warning proxy-ssl-ciphers: is ignored/)]);
});

it('sends a client with no good certificate to auth-tls-error-page', async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const [good, bad] = [await makeCertificate('good', { issuer: ca }), await makeCertificate('bad')];
  const { get } = await startSites([
    secret('ca', { 'ca.crt': ca.cert }),
    site('h', { 'auth-tls-secret': 'ca', 'auth-tls-error-page': 'https://help.test/certificates' }),
  ]);
  const ask = async ({ cert, key } = {}) => {
    const { status, headers } = await get('h.test', { tls: { cert, key } });
    return [status, headers.location];
  };
  const sentAway = [302, 'https://help.test/certificates'];
  expect([await ask(good), await ask(bad), await ask()]).toEqual([[200, undefined], sentAway, sentAway]);
});
