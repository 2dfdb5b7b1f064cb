import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { IGNORED_KEYS, INTERNAL_KEYS } from '../../../src/translate/ingress/nginx/keys.ts';
import * as names from '../../../src/translate/ingress/nginx/names.ts';
import { startServer } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { secret } from '../../support/objects.ts';
import { configMap, loose, pods, site, startSites } from './support.ts';

const PASSWORD = 'pä:ss word, and longer than any one block of the digests that are used';
// Made with libxcrypt, OpenSSL and hashlib.
const HASHES = [
  '$1$saltsalt$kZLiXR0vkY371eMtD0doC/',
  '$5$pepper$2dpbfIyVnWXMLf.QqQkcKAYcNMtFFf7MCbszyqa33c2',
  '$5$rounds=1200$0123456789abcdef$.90LSw2I74rBojJTyx/CMDYt5rf.P89VoQ5qWMFpFsB',
  '$6$pepper$XUCkCnjZZy9ftUIgitDAYmWvl9dGu01Gt56l3fWDsa5SNaaALIL7iRfG8wxl4luWAQIr1ZWLe2gHrhoFf81do0',
  '$2y$04$abcdefghijklmnopqrstuuYmQC.nT1zJl2qqu7/ICTqAg8DC/Cp06',
  '$apr1$xy$HRThEQBWl9uxu5/Gd87Cg0',
  '{SHA}KodvBZcrUTNLQd2boGav3KnseXw=',
  '{SSHA}FiLReOV+sCOgElU1mB9XH1w8iZVzYWx0',
];
const as = (user, password = PASSWORD) => ({
  headers: { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` },
});
const BASIC = { 'auth-type': 'basic', 'auth-secret': 'users' };
const users = secret('users', { auth: `# staff\n${HASHES.map((hash, at) => `u${at}:${hash}`).join('\n')}\n` });

it('checks every kind of hash, and keeps the password from the backend', async () => {
  const sites = [
    site('h', { ...BASIC, 'auth-realm': 'The "room"' }),
    site('map', { ...BASIC, 'auth-secret': 'map', 'auth-secret-type': 'auth-map' }),
    site('far', { ...BASIC, 'auth-secret': 'other/users' }),
    secret('map', { ada: HASHES[0] }),
  ];
  const { get, who, a, apply } = await startSites([users, ...sites]);
  for (const at of HASHES.keys())
    expect([at, await who('h.test', as(`u${at}`)), await who('h.test', as(`u${at}`, 'wrong'))]).toEqual([at, 'a', 401]);
  expect(a.seen[0].headers.authorization).toBeUndefined();
  expect((await get('h.test')).headers['www-authenticate']).toBe('Basic realm="The \\"room\\""');
  expect([await who('map.test', as('ada')), await who('far.test', as('u0'))]).toEqual(['a', 503]);
  apply(sites);
  expect(await who('h.test', as('u0'))).toBe(503);
});

it('applies both address lists, and satisfy', async () => {
  const lists = { 'allowlist-source-range': '127.0.2.0/24', 'denylist-source-range': '127.0.2.9' };
  const { who, answers } = await startSites(({ b }) => [
    users,
    site('both', lists),
    site('bad', { 'denylist-source-range': '10.0.0.0/33' }),
    site('any', { ...lists, ...BASIC, satisfy: 'any', 'auth-url': `http://127.0.0.1:${b.port}/` }),
  ]);
  answers.b = ({ headers }) => ({ status: headers.cookie ? 200 : 401 });
  const from = (host) =>
    Promise.all(['127.0.2.1', '127.0.2.9', '127.0.0.1'].map((address) => who(host, { from: address })));
  expect(await from('both.test')).toEqual(['a', 403, 403]);
  expect(await from('any.test')).toEqual(['a', 401, 401]);
  expect([
    await who('any.test', as('u6')),
    await who('any.test', { headers: { cookie: 'x' } }),
    await who('bad.test'),
  ]).toEqual(['a', 'a', 503]);
});

it('asks an auth service, signs in, and caches by key', async () => {
  const { get, who, a, b, answers } = await startSites(({ b }) => {
    const url = { 'auth-url': `http://127.0.0.1:${b.port}/v?h=$host` };
    return [
      site('h', {
        ...url,
        'auth-response-headers': 'X-User, X-Role',
        'auth-method': 'POST',
        'auth-proxy-set-headers': 'extra',
      }),
      configMap('extra', { 'X-Extra': '$request_method' }),
      site('in', { ...url, 'auth-signin': 'https://id.test/s?a=1' }),
      site('own', { ...url, 'auth-signin': 'https://$host/s?rd=$escaped_request_uri' }),
      site('kept', { ...url, 'auth-cache-key': '$http_authorization', 'auth-cache-duration': '200 1h' }),
    ];
  });
  answers.b = () => ({ headers: { 'x-user': 'ada' } });
  await get('h.test/p?q', { headers: { 'x-role': 'forged' } });
  expect(b.seen[0]).toMatchObject({
    method: 'POST',
    url: '/v?h=h.test',
    headers: { 'x-original-url': 'http://h.test/p?q', 'x-extra': 'GET', host: `127.0.0.1:${b.port}` },
  });
  expect([a.seen[0].headers['x-user'], a.seen[0].headers['x-role']]).toEqual(['ada', undefined]);
  await get('kept.test', as('one'));
  answers.b = () => ({ status: 401 });
  expect([await who('kept.test', as('one')), await who('kept.test', as('two'))]).toEqual(['a', 401]);
  expect((await get('in.test/p?q=1')).headers.location).toBe(
    'https://id.test/s?a=1&rd=http%3A%2F%2Fin.test%2Fp%3Fq%3D1',
  );
  expect((await get('own.test/p?q=1')).headers.location).toBe('https://own.test/s?rd=%2Fp%3Fq%3D1');
  answers.b = () => ({ status: 302 });
  expect(await who('in.test')).toBe(500);
});

it('asks for client certificates on a whole host', async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const [good, other] = [await makeCertificate('good', { issuer: ca }), await makeCertificate('other', { issuer: ca })];
  const { who, a, b } = await startSites([
    secret('ca', { 'ca.crt': ca.cert }),
    site('h', { 'auth-tls-secret': 'default/ca', 'auth-tls-match-cn': 'CN=good', 'server-alias': 'alias.test' }),
    site('second', {}, { host: 'h.test', paths: [loose('/b', 'b')] }),
    site('may', { 'auth-tls-secret': 'default/ca', 'auth-tls-verify-client': 'optional' }),
  ]);
  const showing = (servername, { cert, key } = {}) => ({
    tls: { servername, cert, key },
    headers: { 'ssl-client-subject-dn': 'forged' },
  });
  expect(await who('h.test/b', showing('h.test', good))).toBe('b');
  expect(b.seen[0].headers).toMatchObject({
    'ssl-client-verify': 'SUCCESS',
    'ssl-client-subject-dn': 'CN=good',
    'ssl-client-issuer-dn': 'CN=ca',
  });
  expect([
    await who('h.test/b', showing('h.test', other)),
    await who('h.test/b', showing('h.test')),
    await who('alias.test', showing('alias.test')),
    await who('h.test'),
  ]).toEqual([403, 400, 400, 308]);
  expect(await who('may.test', showing('may.test'))).toBe('a');
  expect([a.seen[0].headers['ssl-client-verify'], a.seen[0].headers['ssl-client-subject-dn']]).toEqual([
    'NONE',
    undefined,
  ]);
});

it('limits rates over all paths, connections and bodies', async () => {
  const held = [];
  const slow = await startServer((_, response) => held.push(response));
  const { who, whoAll } = await startSites([
    site(
      'r',
      { 'limit-rpm': '1', 'limit-burst-multiplier': '2', 'limit-whitelist': '127.0.0.7' },
      { paths: [loose('/a'), loose('/b')] },
    ),
    site('c', { 'limit-connections': '1' }, { paths: [loose('/', 'slow')] }),
    site('big', { 'proxy-body-size': '1K' }),
    pods('slow', slow),
  ]);
  expect(await whoAll('r.test/a', 'r.test/b', 'r.test/a', 'r.test/b')).toEqual(['a', 'a', 'a', 503]);
  for (let count = 0; count < 5; count++) expect(await who('r.test/a', { from: '127.0.0.7' })).toBe('a');
  const first = who('c.test');
  await expect.poll(() => held.length).toBe(1);
  expect(await who('c.test')).toBe(503);
  held[0].end('slow');
  expect(await first).toBe('slow');
  const post = (length) => who('big.test', { method: 'POST', body: 'x'.repeat(length) });
  expect([await post(1024), await post(1025)]).toEqual(['a', 413]);
});

it('answers preflights before auth, for allowed origins only', async () => {
  const { get } = await startSites([
    users,
    site('h', {
      ...BASIC,
      'enable-cors': 'true',
      'cors-allow-origin': 'https://*.x.test',
      'cors-allow-credentials': 'false',
    }),
  ]);
  const ask = (origin) =>
    get('h.test', { method: 'OPTIONS', headers: { origin } }).then(({ status, headers }) => [
      status,
      headers['access-control-allow-origin'],
      headers['access-control-allow-credentials'],
    ]);
  expect(await ask('https://A.x.test')).toEqual([204, 'https://A.x.test', undefined]);
  for (const origin of ['https://a.b.x.test', 'http://a.x.test', 'https://a.x.test:1'])
    expect(await ask(origin)).toEqual([401, undefined, undefined]);
});

it('closes an Ingress that gains a guard it cannot honour, unless that is waived, and reports the rest', async () => {
  const { whoAll, apply, said } = await startSites([site('h')], { nginxWaivers: ['enable-modsecurity'] });
  apply([
    site('h', { 'server-snippet': 'js_content guard;' }),
    site('waived', { 'enable-modsecurity': 'true' }),
    site('odd', {
      'rewrite-targt': '/',
      'proxy-read-timeout': '5s',
      'cors-max-age': '1',
      'proxy-buffering': 'on',
      'enable-owasp-core-rules': 'false',
    }),
    site('fcgi', { 'backend-protocol': 'FCGI' }),
  ]);
  expect(await whoAll('h.test', 'waived.test', 'odd.test', 'fcgi.test')).toEqual([503, 'a', 'a', 503]);
  const expected = [
    /^error server-snippet: .*--nginx-waive server-snippet/,
    /^warning enable-modsecurity: is waived/,
    /did you mean "rewrite-target"/,
    /^warning proxy-buffering/,
    /^warning proxy-read-timeout: .*no unit/,
    /^warning cors-max-age: has no effect/,
    /^error backend-protocol/,
  ];
  expect(said()).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

it("takes defaults and guards from ingress-nginx's ConfigMap", async () => {
  const sites = [
    site('h'),
    site('own', { 'whitelist-source-range': '127.0.0.1' }),
    configMap('add', { 'X-Site': '$host' }),
  ];
  const { get, who, apply, said, a } = await startSites(sites, {
    nginxConfigMap: { namespace: 'default', name: 'nginx' },
  });
  expect(await who('h.test')).toBe(503);
  const data = {
    'whitelist-source-range': '10.0.0.1',
    'use-forwarded-headers': 'true',
    'add-headers': 'default/add',
    'proxy-set-headers': 'default/add',
    'hide-headers': 'date',
    'use-gzip': 'true',
    hst: 'false',
  };
  apply([...sites, configMap('nginx', data)]);
  expect([await who('h.test'), await who('h.test', { headers: { 'x-forwarded-for': '10.0.0.1' } })]).toEqual([
    403,
    'a',
  ]);
  expect((await get('own.test')).headers['x-site']).toBe('own.test');
  expect(a.seen[0].headers).toMatchObject({
    'x-site': 'h.test',
    'x-request-id': expect.stringMatching(/^[\da-f]{32}$/),
  });
  expect(said()).toEqual([expect.stringContaining('did you mean "hsts"')]);
  apply([...sites, configMap('nginx', { 'http-snippet': 'js_import guard.js;' })]);
  expect(await who('own.test')).toBe(503);
});

it('has the standing of every annotation and key in the manual', () => {
  const page = ['moving-from-ingress-nginx', 'nginx-configmap', 'reference/nginx-ignored']
    .map((name) => readFileSync(new URL(`../../../docs/${name}.md`, import.meta.url), 'utf8'))
    .join();
  const { HONOURED_ANNOTATIONS, HONOURED_KEYS, GUARDING_ANNOTATIONS, GUARDING_KEYS, IGNORED_ANNOTATIONS } = names;
  const others = [GUARDING_ANNOTATIONS, GUARDING_KEYS, IGNORED_ANNOTATIONS, IGNORED_KEYS].flatMap((advice) => [
    ...advice.keys(),
  ]);
  expect(
    [...HONOURED_ANNOTATIONS, ...HONOURED_KEYS, ...INTERNAL_KEYS, ...others].filter(
      (name) => !page.includes(`\`${name}\``),
    ),
  ).toEqual([]);
});

it('guards the names under a wildcard that have certificates of their own', async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const good = await makeCertificate('good', { issuer: ca });
  const tls = (host) => [{ hosts: [host], secretName: 'pair' }];
  const { who } = await startSites([
    secret('pair', { 'ca.crt': ca.cert, 'tls.crt': good.cert, 'tls.key': good.key }),
    site('wild', { 'auth-tls-secret': 'pair' }, { host: '*.w.test', tls: tls('own.w.test') }),
    site('other', {}, { tls: tls('other.w.test') }),
  ]);
  const ask = (servername, { cert, key } = {}) => who(servername, { tls: { servername, cert, key } });
  expect([await ask('own.w.test', good), await ask('own.w.test'), await ask('other.w.test')]).toEqual(['a', 400, 400]);
});

it('keeps what a client sends within its part of the auth URL', async () => {
  const { whoAll, b } = await startSites(({ b }) => [
    site('h', { 'auth-url': `http://127.0.0.1:${b.port}/check$request_uri` }),
    site('arg', { 'auth-url': `http://127.0.0.1:${b.port}/check?t=$arg_t` }),
  ]);
  expect(await whoAll('h.test/x/%2e%2e/y', 'h.test/x?to=/../', 'arg.test/?t=1%26admin')).toEqual([400, 'a', 'a']);
  expect(b.seen.map(({ url }) => url)).toEqual(['/check/x?to=/../', '/check?t=1%26admin']);
});
