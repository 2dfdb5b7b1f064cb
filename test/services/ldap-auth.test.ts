import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { Client } from 'ldapts';
import { beforeAll, describe, expect, test } from 'vitest';
import { canBind, directoryAt } from '../../src/plugins/identity/ldap/directory.ts';
import { basic, startSite } from '../plugins/identity/support.ts';
import { startTcpServer } from '../support/backend.ts';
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

describe('ldap-auth-advanced', () => {
  const UNKNOWN = '401 Authorization required';
  const mira = basic('mira:plum: 42');

  function startSearching(base_dn, config = {}) {
    const name = 'ldap-auth-advanced';
    const users = Object.entries(PEOPLE).map(([user, rdn]) => [user, { [name]: { user_dn: `${rdn},${base_dn}` } }]);
    const whole = { ldap_uri: `127.0.0.1:${port}`, base_dn, header_type: 'basic', ...config };
    return startSite({ [name]: whole }, Object.fromEntries(users));
  }

  test('finds a user at any depth, and takes a name as plain text', async () => {
    const { outcome } = await startSearching(OPEN);
    expect([await outcome(basic('olaf:plum: 42')), await outcome(mira)]).toEqual(['olaf', 'mira']);
    for (const pair of ['mira:pear', 'mira:', 'mi*:plum: 42', 'mira)(cn=mira:plum: 42', 'stranger:plum: 42'])
      expect(await outcome(basic(pair))).toBe(UNKNOWN);
  });

  test('needs no consumer if so told, but exactly one entry', async () => {
    const { send, backend } = await startSearching(OPEN, { consumer_required: false, header_type: 'ldap' });
    const authorization = basic('stranger:plum: 42').headers.authorization.replace('Basic', 'ldap');
    const headers = { 'proxy-authorization': authorization, 'x-authenticated-groups': 'root' };
    expect((await send({ headers })).status).toBe(200);
    expect(backend.last().rawHeaders).not.toContain('root');
    expect((await send(mira)).headers['www-authenticate']).toBe('ldap realm="ldap"');
    const bySurname = await startSearching(OPEN, { consumer_required: false, attribute: 'sn' });
    expect(await bySurname.outcome(basic('Test:plum: 42'))).toBe(UNKNOWN);
  });

  test('searches as bind_dn over TLS, and gives 500 when it cannot', async () => {
    const account = { bind_dn: `cn=admin,${GUARDED}`, ldap_password: 'admin', ssl_verify: false };
    const statusWith = async (config) =>
      (await (await startSearching(GUARDED, { ...account, ...config })).send(mira)).status;
    expect(await statusWith({ use_ldaps: true, ldap_uri: `127.0.0.1:${securePort}` })).toBe(200);
    expect(await statusWith({ use_starttls: true })).toBe(200);
    expect(await statusWith({ use_starttls: true, ssl_verify: true })).toBe(500);
    expect(await statusWith({ use_starttls: true, ldap_password: 'wrong' })).toBe(500);
    expect(await statusWith({ ldap_uri: '127.0.0.1:1' })).toBe(500);
    expect(await statusWith({ ldap_uri: `127.0.0.1:${(await startTcpServer(() => {})).port}`, timeout: 50 })).toBe(500);
  });

  /** Signs in twice, through a relay that records what the directory is sent. */
  async function startRelayed(config = {}) {
    const chunks = [];
    const relay = await startTcpServer((socket) => {
      const onward = connect(port, '127.0.0.1').on('error', () => {});
      socket.on('close', () => onward.destroy()).on('data', (chunk) => chunks.push(chunk));
      socket.pipe(onward).pipe(socket);
    });
    const account = { bind_dn: `cn=admin,${OPEN}`, ldap_password: 'admin' };
    const { outcome } = await startSearching(OPEN, { ...account, ...config, ldap_uri: `127.0.0.1:${relay.port}` });
    expect([await outcome(mira), await outcome(mira), relay.sockets.size]).toEqual(['mira', 'mira', 1]);
    return { outcome, relay, sent: () => Buffer.concat(chunks).toString('latin1') };
  }

  test('never searches as the last user of a kept connection', async () => {
    const { sent } = await startRelayed();
    expect(sent().match(/cn=admin|cn=mira/g)).toEqual(['cn=admin', 'cn=mira', 'cn=admin', 'cn=mira']);
  });

  test('replaces a closed connection without sending a password in the clear', async () => {
    const { outcome, relay, sent } = await startRelayed({ use_starttls: true, ssl_verify: false });
    for (const socket of relay.sockets) socket.destroy();
    expect([await outcome(mira), relay.sockets.size]).toEqual(['mira', 2]);
    expect(sent()).not.toMatch(/admin|plum/);
  });
});
