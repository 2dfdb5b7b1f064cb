import 'reflect-metadata';
import { createPrivateKey } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import * as x509 from '@peculiar/x509';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseRevocationLists } from '../../src/base/x509/revocation-list.ts';
import { DEFAULT_CERTIFICATE_FLAG } from '../../src/translate/core/certificates/default.ts';
import { readKeyPair } from '../../src/translate/core/certificates/key-pairs.ts';
import { passDays, pem } from '../engine/tls/support.ts';
import { derOf, makeCertificate, makeRevocationList } from '../support/certificates.ts';
import { createdIn, custom, ingress, ingressRule, item, secret, service } from '../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../support/reconciler.ts';
import { site, startSites } from './nginx/support.ts';

const make = (options = {}) => makeCertificate('leaf', { hosts: ['a.test'], ...options });
const root = await makeCertificate('root', { ca: true, days: 30 });
const middle = await makeCertificate('middle', { ca: true, issuer: root, days: 30 });
const sha1Root = await makeCertificate('old root', { ca: true, type: 'sha1' });
const weakRoot = await makeCertificate('weak root', { ca: true, type: 'weak' });
const good = await make({ issuer: middle });
const [alice, bob] = [await make({ issuer: root }), await make({ issuer: root })];
const list = await makeRevocationList(root, [bob]);
const withChain = (chain) => ({ key: good.key, cert: good.cert + chain });
const encrypted = (passphrase) =>
  createPrivateKey(good.key).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase });

const named = (name) => ({ name, namespace: 'default' });
const tlsSecret = ({ cert, key }, more = {}) => secret('pair', { 'tls.crt': cert, 'tls.key': key, ...more });
const apisixTls = (more = {}, name = 'tls', meta = {}) =>
  custom('ApisixTls', name, { hosts: ['a.test'], secret: named('pair'), ...more }, meta);
const guarded = apisixTls({ client: { caSecret: named('ca') } });
const web = ingress('web', { tls: [{ hosts: ['a.test'], secretName: 'pair' }], rules: [ingressRule('a.test')] });
const upstream = custom('ApisixUpstream', 'web', { scheme: 'https', tlsSecret: named('pair') });
const one = (pattern) => [expect.stringMatching(pattern)];

describe('a key pair', () => {
  test.each([
    ['a small key', make({ type: 'weak' }), /its key is too small/],
    ['a small key in its chain', withChain(weakRoot.cert), /in its chain is too small/],
    ['no line break before its chain', { key: good.key, cert: good.cert.trim() + middle.cert }, /no line break/],
    ['a chain that is cut short', withChain(middle.cert.slice(0, 200)), /is refused by OpenSSL/],
    ['a corrupt chain', withChain(middle.cert.replace(/\n.{64}/, '')), /holds a certificate that cannot be read/],
    ['the key of another', { cert: good.cert, key: root.key }, /does not belong/],
    ['a key of another type', { cert: good.cert, key: sha1Root.key }, /does not belong/],
    ['an encrypted key', { cert: good.cert, key: encrypted('secret') }, /not an unencrypted/],
    ['a key encrypted with nothing', { cert: good.cert, key: encrypted('') }, /not an unencrypted/],
  ])('with %s is reported wherever it is used', async (_, made, cause) => {
    const pair = pem(await made);
    const ssl = item('ssls', { id: 's', sni: 'a.test', ...pair });
    const toBackend = item('upstreams', { id: 'u', nodes: [], tls: { client_cert: pair.cert, client_key: pair.key } });
    const users = [web, apisixTls(), upstream, ssl, toBackend];
    const world = startReconciler([service('web'), tlsSecret(pair), ...users], {
      defaultSslCertificate: named('pair'),
    });
    for (const user of [...users, DEFAULT_CERTIFICATE_FLAG]) expect(world.problems(user)).toEqual(one(cause));
    expect(world.values('ssls').filter(({ cert }) => cert)).toEqual([]);
  });

  test.each([
    ['its chain', withChain(middle.cert + root.cert)],
    ['CRLF and comments', { key: good.key, cert: `# leaf\n${good.cert}${middle.cert}`.replaceAll('\n', '\r\n') }],
    ['a wildcard', make({ hosts: ['*.TEST'] })],
    ['only a common name', makeCertificate('a.test')],
  ])('with %s has no problem', async (_, made) => {
    expect(startReconciler([service('web'), tlsSecret(await made), web]).problems(web)).toEqual([]);
  });

  test.each([
    [make({ days: -1 }), /the certificate expired on 2/],
    [make({ fromDay: 1 }), /the certificate is not valid before 2/],
    [make({ hosts: ['*.a.test'] }), /does not fit a.test: it is for \*.a.test$/],
    [make({ extensions: [new x509.ExtendedKeyUsageExtension(['1.3.6.1.5.5.7.3.2'])] }), /lacks serverAuth/],
    [make({ extensions: [new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyAgreement)] }), /lacks digitalSignature/],
    [withChain(root.cert), /chain that does not hold its issuer/],
    [make({ days: -1 }).then(({ cert }) => withChain(middle.cert + cert)), /"CN=leaf" in its chain, which expired/],
  ])('that clients would refuse serves, with a warning (%#)', async (made, cause) => {
    const pair = pem(await made);
    const users = [web, apisixTls(), item('ssls', { id: 's', sni: 'a.test', ...pair })];
    const world = startReconciler([service('web'), tlsSecret(pair), ...users]);
    for (const user of users)
      expect(world.report(user).problems).toMatchObject([{ severity: 'warning', cause: expect.stringMatching(cause) }]);
    expect(world.values('ssls').map(({ cert }) => cert)).toEqual(users.map(() => pair.cert));
  });

  // Whether OpenSSL refuses these or serves them depends on its version.
  test('with SHA-1 in it or in its chain is reported', async () => {
    const issuer = await makeCertificate('old middle', { ca: true, issuer: sha1Root });
    const { cert, key } = await make({ issuer });
    for (const pair of [await make({ issuer: sha1Root }), { cert: cert + issuer.cert, key }])
      expect(startReconciler([service('web'), tlsSecret(pair), web]).problems(web)).toEqual(one(/weak digest/));
  });

  test('may be weak for an object that allows TLS 1.1', async () => {
    const ssl = item('ssls', {
      id: 's',
      sni: 'a.test',
      ...pem(await make({ issuer: sha1Root })),
      ssl_protocols: ['TLSv1.1'],
    });
    expect(startReconciler([ssl]).problems(ssl)).toEqual(one(/^warning cert: .* weak digest/));
  });

  test('has warnings that follow the clock', async () => {
    const world = startReconciler([service('web'), tlsSecret(await make({ fromDay: 1, days: 3 })), web]);
    const after = (days) => {
      passDays(days);
      world.reconciler.noteTime();
      expect(world.reconcile().changes).toEqual([]);
      return world.problems(web);
    };
    expect([after(0), after(2), after(2)]).toEqual([one(/not valid before/), [], one(/expired on/)]);
  });

  test('is accepted only if OpenSSL takes it, however its text is damaged', () => {
    const edit = fc.tuple(fc.nat(), fc.nat(70), fc.constantFrom('', '\n', '\n\n', ' ', '-', '=', 'A', '\r', '\0'));
    const damage = (text, [place, length, insert]) => {
      const at = place % text.length;
      return text.slice(0, at) + insert + text.slice(at + (length > 35 ? 0 : length));
    };
    fc.assert(
      fc.property(fc.constantFrom('cert', 'key'), edit, (part, change) => {
        const pair = withChain(middle.cert);
        pair[part] = damage(pair[part], change);
        if (!('cause' in readKeyPair(pair.cert, pair.key))) createSecureContext(pair);
      }),
    );
  });
});

describe('the authorities of clients', () => {
  const start = (values) =>
    startReconciler([tlsSecret(good), secret('ca', { 'ca.crt': root.cert, ...values }), guarded]);

  test.each([
    ['PEM', list],
    ['PEM with comments and CRLF', `issued today\n${list}`.replaceAll('\n', '\r\n')],
    ['DER', derOf(list)],
  ])('come with a ca.crl in %s', (_, written) => {
    const world = start({ 'ca.crl': written });
    expect([world.problems(guarded), world.only('ssls').client]).toEqual([[], { ca: root.cert, crl: list }]);
  });

  test.each([
    ['text', 'not a list'],
    ['a certificate', root.cert],
    ['a certificate in DER', derOf(root.cert)],
    ['a second list that is cut short', list + list.slice(0, 90)],
    ['DER that is cut short', derOf(list).subarray(0, -1)],
    ['too many lists', list.repeat(101)],
  ])('admit nobody if ca.crl holds %s', (_, written) => {
    const world = start({ 'ca.crl': written });
    expect(world.problems(guarded)).toEqual(one(/^unresolved spec.client.caSecret: in Secret default\/ca, ca.crl /));
    expect(world.only('ssls').client).toEqual({ ca: '' });
  });

  test.each([
    ['ca.crl', makeRevocationList(root, [], { days: -1 }), /list of "CN=root" expired on/],
    ['ca.crl', makeRevocationList(middle), /list of "CN=root" is missing/],
    ['ca.crl', makeRevocationList({ ...middle, commonName: 'root' }), /is signed by another key/],
    ['ca.crl', '', /list is empty/],
    ['ca.crt', middle.cert, /no CA certificate is a self-signed root/],
    ['ca.crt', weakRoot.cert, /"CN=weak root" is refused by OpenSSL/],
    ['ca.crt', make({ ca: true, days: -1 }).then(({ cert }) => cert), /authority "CN=leaf" expired on/],
    ['ca.crt', make().then(({ cert }) => cert), /CA:TRUE/],
    ['ca.crt', root.cert + middle.cert.slice(0, 90), /is truncated/],
    ['ca.crt', root.cert + list, /list among the CA certificates has no effect/],
  ])('get a warning for %s (%#)', async (key, written, cause) => {
    expect(start({ [key]: await written }).problems(guarded)).toEqual(one(cause));
  });

  test('get a warning if they may not sign their list', async () => {
    const extensions = [new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign)];
    const narrow = await makeCertificate('narrow', { ca: true, extensions });
    const world = start({ 'ca.crt': narrow.cert, 'ca.crl': await makeRevocationList(narrow) });
    expect(world.problems(guarded)).toEqual(one(/lacks cRLSign/));
  });

  test('get a warning when their list runs out', () => {
    const world = start({ 'ca.crl': list });
    passDays(1.5);
    world.reconciler.noteTime();
    world.reconcile();
    expect(world.problems(guarded)).toEqual(one(/revocation list of "CN=root" expired on/));
  });

  test('of a younger object that differ are said to have no effect', () => {
    const world = start({});
    const younger = apisixTls({ client: { caSecret: named('listed') } }, 'younger', createdIn(2024));
    world.apply(secret('listed', { 'ca.crt': root.cert, 'ca.crl': list }), younger);
    expect(world.problems(younger)).toEqual(
      one(/^warning spec.client: has no effect on a.test, .* ApisixTls default\/tls/),
    );
    world.remove(guarded);
    expect(world.problems(younger)).toEqual([]);
  });

  test('take client.crl in a standalone item', () => {
    const ssl = (id, crl) => item('ssls', { id, sni: 'a.test', ...pem(good), client: { ca: root.cert, crl } });
    const world = startReconciler([ssl('a', list), ssl('b', root.cert)]);
    expect([world.value('ssls', 'a').client.crl, world.value('ssls', 'b').client]).toEqual([list, { ca: '' }]);
    expect(world.problems(ssl('b'))[0]).toMatch(/^error client.crl: cannot be read/);
  });

  test('have lists whose parser never throws, and takes none that is cut short', () => {
    const der = derOf(list);
    fc.assert(
      fc.property(fc.nat(der.length - 1), fc.nat(255), (at, byte) => {
        expect(parseRevocationLists(der.subarray(0, at))).toEqual([]);
        expect(parseRevocationLists(Buffer.from(der).fill(byte, at, at + 1)).length).toBeLessThan(2);
      }),
    );
  });
});

describe('the nginx dialect', () => {
  test('follows the ca.crl of auth-tls-secret', async () => {
    const documents = (crl) => [
      secret('ca', { 'ca.crt': root.cert, 'ca.crl': crl }),
      site('a', { 'auth-tls-secret': 'ca' }),
    ];
    const { who, apply, said } = await startSites(documents(list));
    const both = async () => [await who('a.test', { tls: pem(alice) }), await who('a.test', { tls: pem(bob) })];
    expect([await both(), said()]).toEqual([['a', 400], []]);
    apply(documents('damaged'));
    expect([await both(), said()]).toEqual([[400, 400], one(/ca.crl cannot be read.*no client is admitted/)]);
  });

  test('admits no client where the lists of many hosts would take too much memory', async () => {
    const rules = Array.from({ length: Math.ceil(2 ** 25 / (list.length * 100)) + 1 }, (_, at) =>
      ingressRule(`h${at}.test`),
    );
    const many = site('a', { 'auth-tls-secret': 'ca' }, { rules });
    const world = startReconciler(
      [service('web'), secret('ca', { 'ca.crt': root.cert, 'ca.crl': list.repeat(100) }), many],
      {
        nginxClasses: ['nginx'],
        plugins: [
          ...STAND_INS,
          ...['client-control', 'request-id', 'hsts', 'nginx-headers', 'request-buffering'].map((name) =>
            standIn(name),
          ),
        ],
      },
    );
    expect(world.problems(many)).toEqual(one(/is over 32 MiB/));
    expect(new Set(world.values('ssls').map(({ client }) => client.ca))).toEqual(new Set(['']));
  });

  test('tells what it cannot use of proxy-ssl-secret', async () => {
    const { said } = await startSites([
      tlsSecret({ cert: good.cert, key: root.key }, { 'ca.crt': root.cert, 'ca.crl': list }),
      site('a', { 'proxy-ssl-secret': 'pair', 'proxy-ssl-verify': 'on', 'backend-protocol': 'HTTPS' }),
    ]);
    expect(said()).toEqual([...one(/does not belong.*no client certificate is sent/), ...one(/ca.crl has no effect/)]);
  });
});

test("under strict tenancy, only Portico's own namespace has a certificate for clients with no SNI", () => {
  const any = (namespace) =>
    custom('ApisixTls', `${namespace}/any`, { hosts: ['*'], secret: { name: 'pair', namespace } });
  const secrets = ['shop', 'portico'].map((namespace) =>
    secret(`${namespace}/pair`, { cert: good.cert, key: good.key }),
  );
  const world = startReconciler([...secrets, any('shop'), any('portico')], { tenancy: 'strict' });
  expect(world.only('ssls').labels['k8s/namespace']).toBe('portico');
});
