import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'ldapts';
import { beforeAll, expect, test } from 'vitest';
import { canBind, directoryAt } from '../../src/plugins/identity/ldap-directory.ts';
import { basic, startSite } from '../plugins/identity/support.ts';
import { makeCertificate } from '../support/certificates.ts';
import { dnsSettings } from '../support/dns.ts';
import { startEngine } from '../support/engine.ts';
import { freePort, startProgram } from './support/program.ts';

const OPEN = 'dc=open';
/** Its users can bind only over TLS. */
const GUARDED = 'dc=guarded';
const REFUSED = '401 Invalid user authorization';
const PEOPLE = { mira: 'cn=mira', lind: 'cn=Lind\\, M', olaf: 'cn=olaf,ou=staff' };
let port: number;
let securePort: number;
let certificate: string;

async function fill(base: string) {
  const client = new Client({ url: `ldap://127.0.0.1:${port}` });
  await client.startTLS({ rejectUnauthorized: false });
  await client.bind(`cn=admin,${base}`, 'admin');
  await client.add(base, { objectClass: ['dcObject', 'organization'], o: 'Test' });
  await client.add(`ou=staff,${base}`, { objectClass: 'organizationalUnit' });
  for (const name of [...Object.values(PEOPLE), 'cn=stranger']) {
    await client.add(`${name},${base}`, { objectClass: 'person', sn: 'Test', userPassword: 'plum: 42' });
  }
  await client.unbind();
}

beforeAll(async () => {
  const { cert, key } = await makeCertificate('slapd', { hosts: ['127.0.0.1'], type: 'rsa' });
  certificate = cert;
  securePort = await freePort();
  const slapd = await startProgram('slapd', ({ port, folder }) => {
    const database = (base) => {
      mkdirSync(join(folder, base));
      return [
        'database mdb',
        `suffix ${base}`,
        `rootdn cn=admin,${base}`,
        'rootpw admin',
        `directory ${join(folder, base)}`,
      ];
    };
    const config = [
      'include /etc/ldap/schema/core.schema',
      'modulepath /usr/lib/ldap',
      'moduleload back_mdb',
      // As Active Directory does, it takes a name with no password for an anonymous bind.
      'allow bind_anon_dn',
      `TLSCertificateFile ${join(folder, 'cert.pem')}`,
      `TLSCertificateKeyFile ${join(folder, 'key.pem')}`,
      ...database(OPEN),
      ...database(GUARDED),
      'security tls=1',
    ];
    writeFileSync(join(folder, 'cert.pem'), cert);
    writeFileSync(join(folder, 'key.pem'), key);
    writeFileSync(join(folder, 'slapd.conf'), `${config.join('\n')}\n`);
    return ['-d', 'none', '-f', 'slapd.conf', '-h', `ldap://127.0.0.1:${port} ldaps://127.0.0.1:${securePort}`];
  });
  port = slapd.port;
  await Promise.all([OPEN, GUARDED].map(fill)).catch(async (error) => {
    await slapd.stop();
    throw error;
  });
  return slapd.stop;
});

function start(base_dn, config = {}) {
  const users = Object.entries(PEOPLE).map(([name, rdn]) => [name, { 'ldap-auth': { user_dn: `${rdn},${base_dn}` } }]);
  return startSite({ 'ldap-auth': { ldap_uri: `127.0.0.1:${port}`, base_dn, ...config } }, Object.fromEntries(users));
}

test('admits a consumer whose password the directory accepts', async () => {
  const { outcome, backend, send } = await start(OPEN, { hide_credentials: true });
  expect(await outcome(basic('mira:plum: 42'))).toBe('mira');
  expect(backend.last().headers.authorization).toBeUndefined();
  expect(await outcome(basic('mira:pear'))).toBe(REFUSED);
  expect(await outcome(basic('stranger:plum: 42'))).toBe(REFUSED);
  expect((await send()).headers['www-authenticate']).toBe('Basic realm="ldap"');
});

test('refuses an empty password, which the directory would accept', async () => {
  const client = new Client({ url: `ldap://127.0.0.1:${port}` });
  await client.bind(`cn=mira,${OPEN}`, '');
  await client.unbind();
  const { outcome } = await start(OPEN);
  for (const pair of ['mira:', 'mira:\n'])
    expect(await outcome(basic(pair))).toBe('401 Invalid authorization in request');
  expect(await canBind(directoryAt(`127.0.0.1:${port}`, false, false), `cn=mira,${OPEN}`, '')).toBe(false);
});

test('takes a comma as part of the name, not as a way into another branch', async () => {
  const { outcome } = await start(OPEN);
  expect(await outcome(basic('Lind, M:plum: 42'))).toBe('lind');
  expect(await outcome(basic('olaf,ou=staff:plum: 42'))).toBe(REFUSED);
});

test('encrypts with StartTLS or LDAPS, and verifies the certificate if asked', async () => {
  const outcomeWith = async (config) => (await start(GUARDED, config)).outcome(basic('mira:plum: 42'));
  expect(await outcomeWith({})).toBe(REFUSED);
  for (const ldap_uri of [`ldap://127.0.0.1:${port}`, `127.0.0.1:${securePort}`]) {
    expect(await outcomeWith({ ldap_uri, use_tls: true })).toBe('mira');
    expect(await outcomeWith({ ldap_uri, use_tls: true, tls_verify: true })).toBe(REFUSED);
    const directory = directoryAt(ldap_uri, true, true);
    const trusting = { ...directory, tls: { ...directory.tls, ca: certificate } };
    expect(await canBind(trusting, `cn=mira,${GUARDED}`, 'plum: 42')).toBe(true);
  }
});

test("finds the directory by the engine's resolver", async () => {
  await startEngine([], { dns: dnsSettings(['127.0.0.1:1'], { hosts: '127.0.0.1 ldap.test\n' }) });
  for (const address of [`ldap://ldap.test:${port}`, `ldaps://ldap.test:${securePort}`])
    expect(await canBind(directoryAt(address, true, false), `cn=mira,${GUARDED}`, 'plum: 42')).toBe(true);
});
