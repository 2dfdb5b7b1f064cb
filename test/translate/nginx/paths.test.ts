import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { TrackingLookup } from '../../../src/controller/reconcile/lookup.ts';
import { HONOURED_ANNOTATIONS } from '../../../src/translate/ingress/nginx/names.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startGateway } from '../../support/gateway.ts';
import { ingressBackend, secret } from '../../support/objects.ts';
import { loose, path, pods, site, startSites } from './support.ts';

it("tries only the chosen host's paths, then the default backends", async () => {
  const sites = [
    site('exact', {}, { host: 'x.w.test', paths: [loose('/film', 'a')] }),
    site('wild', {}, { host: '*.w.test', paths: [path('Prefix', '/w', 'b')], defaultBackend: ingressBackend('a') }),
    site('any', {}, { host: '', paths: [path('Prefix', '/', 'c')] }),
    site('bare', {}, { rules: [{ host: 'bare.test' }] }),
  ];
  const { whoAll, apply } = await startSites(sites);
  expect(
    await whoAll(
      'x.w.test/films',
      'x.w.test/Film',
      'x.w.test/w',
      'y.w.test/w',
      'y.w.test/z',
      'z.y.w.test/w',
      'bare.test',
    ),
  ).toEqual(['a', 404, 404, 'b', 'a', 'c', 404]);
  apply([...sites, site('last', {}, { rules: undefined, defaultBackend: ingressBackend('b') })]);
  expect(await whoAll('x.w.test/w', 'bare.test')).toEqual(['b', 'b']);
  apply(sites.slice(1));
  expect(await whoAll('x.w.test/w')).toEqual(['b']);
});

it('orders regexes and prefixes by length, and leaves the paths of other Ingresses literal', async () => {
  const { whoAll } = await startSites([
    site(
      're',
      { 'use-regex': 'true' },
      { host: 'h.test', paths: [loose('/api/.+', 'a'), loose('/api/[0-9]+/m', 'c')] },
    ),
    site(
      'plain',
      {},
      {
        host: 'h.test',
        paths: [path('Prefix', '/api', 'b'), path('Prefix', '/api/docs', 'b'), path('Exact', '/api/x', 'b')],
      },
    ),
  ]);
  expect(
    await whoAll(
      'h.test/API/y',
      'h.test/api/1/map',
      'h.test/api/docs/1',
      'h.test/api/x',
      'h.test/api',
      'h.test/API',
      'h.test/apis',
    ),
  ).toEqual(['a', 'c', 'b', 'b', 'b', 404, 404]);
});

it('rewrites the whole path', async () => {
  const { get, a, said } = await startSites([
    site(
      'r',
      { 'rewrite-target': '/$2?v=1', 'x-forwarded-prefix': '/t', 'upstream-vhost': '$service_name.$namespace.svc' },
      { paths: [loose('/t(/|$)(.*)')] },
    ),
    site('away', { 'rewrite-target': 'https://o.test/$1' }, { paths: [loose('/(.*)')] }),
  ]);
  await get('r.test/T/a%20b%3F?q=2');
  expect(a.seen[0]).toMatchObject({
    url: '/a%20b%3F?v=1&q=2',
    headers: { 'x-forwarded-prefix': '/t', host: 'a.default.svc', 'x-forwarded-host': 'r.test' },
  });
  expect(await get('away.test/x/y?q=1')).toMatchObject({
    status: 302,
    headers: { location: 'https://o.test/x/y?q=1' },
  });
  expect(said()).toEqual([]);
});

it('redirects in order, and for every Ingress of a host', async () => {
  const { cert, key } = await makeCertificate('s', { hosts: ['s.test', 'alias.test'] });
  const first = site(
    's',
    { 'app-root': '/in', 'from-to-www-redirect': 'true', 'server-alias': 'alias.test, fixed.test' },
    { paths: [loose('/in')], tls: [{ hosts: ['s.test'], secretName: 'pair' }] },
  );
  const rest = [
    secret('pair', { 'tls.crt': cert, 'tls.key': key }),
    site('second', {}, { host: 's.test', paths: [loose('/two', 'b'), loose('/.well-known/acme-challenge/', 'c')] }),
    site('fixed', {
      'permanent-redirect': 'https://p.test',
      'temporal-redirect': 'https://t.test$request_uri',
      'temporal-redirect-code': '307',
    }),
  ];
  const { get, who, whoAll, apply } = await startSites([first, ...rest]);
  const where = async (url) => get(url).then(({ status, headers }) => `${status} ${headers.location}`);
  expect(await where('s.test/')).toBe('302 /in');
  expect(await where('s.test:81/two/?q')).toBe('308 https://s.test/two/?q');
  expect(await where('s.test/none')).toBe('308 https://s.test/none');
  expect(await where('www.s.test/x?y')).toBe('308 http://s.test/x?y');
  expect(await where('fixed.test/two?y')).toBe('307 https://t.test/two?y');
  expect(await who('s.test/.well-known/acme-challenge/t')).toBe('c');
  const secure = await get('alias.test/two', { tls: { servername: 'alias.test', ca: cert, rejectUnauthorized: true } });
  expect(secure).toMatchObject({
    status: 200,
    headers: { 'strict-transport-security': 'max-age=31536000; includeSubDomains' },
  });
  apply(rest);
  expect(await whoAll('s.test/two', 'alias.test/two', 'www.s.test/')).toEqual(['b', 404, 404]);
});

it.each([
  [
    'nginx',
    {
      'nginx.ingress.kubernetes.io/permanent-redirect': 'https://o.test',
      'nginx.ingress.kubernetes.io/use-regex': 'true',
    },
    301,
  ],
  ['nginx', { 'nginx.ingress.kubernetes.io/allowlist-source-range': '10.0.0.1' }, 403],
  ['apisix', { 'k8s.apisix.apache.org/http-to-https': 'true', 'k8s.apisix.apache.org/auth-type': 'keyAuth' }, 401],
])("lets cert-manager's solver through beside %s %j", async (ingressClassName, annotations, refusal) => {
  const solver = (token) => loose(`/.well-known/acme-challenge/${token}`, 'cm-acme-http-solver-x');
  const guarded = site('h', {}, { ingressClassName, paths: [solver('edited'), path('Prefix', '/')] });
  guarded.metadata.annotations = annotations;
  const { whoAll } = await startSites(({ c }) => [
    guarded,
    pods('cm-acme-http-solver-x', c),
    site('solver', {}, { ingressClassName, host: 'h.test', paths: [solver('apart')] }),
  ]);
  expect(
    await whoAll(...['edited', 'apart', 'other'].map((token) => `h.test/.well-known/acme-challenge/${token}`)),
  ).toEqual(['c', 'c', refusal]);
});

it('reads an Ingress with no class by the default class', async () => {
  const classless = site('h', {}, { ingressClassName: undefined, paths: [loose('/a')] });
  const { who, apply } = await startSites([classless]);
  expect(await who('h.test/ab')).toBe(404);
  const metadata = { name: 'nginx', annotations: { 'ingressclass.kubernetes.io/is-default-class': 'true' } };
  apply([
    classless,
    {
      apiVersion: 'networking.k8s.io/v1',
      kind: 'IngressClass',
      metadata,
      spec: { controller: 'k8s.io/ingress-nginx' },
    },
  ]);
  expect(await who('h.test/ab')).toBe('a');
});

it("keeps a tenant's canaries, aliases and redirects off another's host", async () => {
  const { whoAll } = await startSites(
    ({ b }) => [
      site('h'),
      pods('other/b', b),
      site(
        'other/canary',
        { canary: 'true', 'canary-weight': '100' },
        { host: 'h.test', paths: [path('Prefix', '/', 'b')], year: 2021 },
      ),
      site(
        'other/own',
        { 'server-alias': 'h.test', 'from-to-www-redirect': 'true' },
        { host: 'www.h.test', paths: [loose('/x', 'b')], year: 2021 },
      ),
    ],
    { tenancy: 'strict' },
  );
  expect(await whoAll('h.test/x', 'www.h.test/x')).toEqual(['a', 'b']);
});

it('translates one Ingress when one of many on a host changes', async () => {
  const many = Array.from({ length: 30 }, (_, at) =>
    site(`i${at}`, {}, { host: 'h.test', paths: [loose(`/${at}`)], tls: [{ hosts: ['h.test'] }] }),
  );
  const { apply } = await startSites(many);
  const watch = vi.spyOn(TrackingLookup.prototype, 'watch');
  apply(many.slice(1).concat(site('new', {}, { host: 'h.test', paths: [loose('/new')] })));
  const translated = watch.mock.calls.map(([key]) => key).filter(Boolean);
  watch.mockRestore();
  expect(new Set(translated)).toEqual(new Set(['Ingress/default/i0', 'Ingress/default/new']));
});

it('gives the same model after any changes as from a fresh start, and never fails on a value', async () => {
  const values = [
    'true',
    'false',
    '1',
    '/x$1',
    'b.test',
    'www.a.test',
    'cookie',
    'b',
    '10.0.0.0/8',
    'https://o.test',
    '(',
    '$x',
    '\n',
    'any',
  ];
  const names = fc.oneof(
    fc.constantFrom(...HONOURED_ANNOTATIONS),
    fc.constantFrom('canary', 'canary-weight', 'server-alias', 'from-to-www-redirect'),
  );
  const one = fc.record({
    annotations: fc.oneof(
      fc.dictionary(names, fc.constantFrom(...values), { maxKeys: 4 }),
      fc.constantFrom({ canary: 'true', 'canary-weight': '5' }, { affinity: 'cookie' }, { 'server-alias': 'b.test' }),
    ),
    host: fc.constantFrom('a.test', 'a.test', 'b.test', 'www.a.test', '*.test'),
    at: fc.constantFrom('/', '/p'),
    hasTls: fc.boolean(),
    id: fc.nat(),
  });
  const write = ({ annotations, host, at, hasTls, id }) =>
    site(`i${id}`, annotations, {
      host,
      paths: [path('Prefix', at)],
      year: 2000 + (id % 9),
      tls: hasTls ? [{ hosts: [host] }] : undefined,
    });
  const start = () => startGateway(pods('a', { port: 1 }), { controller: { nginxClasses: ['nginx'] } });
  const [changed, fresh] = [await start(), await start()];
  const model = ({ reconciler }) =>
    Object.fromEntries(reconciler.entities().map((entity) => [`${entity.kind} ${entity.id}`, entity]));
  fc.assert(
    fc.property(fc.uniqueArray(one, { selector: ({ id }) => id, maxLength: 6 }), fc.nat(5), (specs, dropped) => {
      const all = specs.map(write);
      const set = (gateway, documents) => gateway.apply([...pods('a', { port: 1 }), ...documents]);
      for (const documents of [[], all.slice(dropped), all, all.toSpliced(dropped, 1)]) set(changed, documents);
      for (const documents of [[], all.toSpliced(dropped, 1)]) set(fresh, documents);
      expect(model(changed)).toEqual(model(fresh));
      const plugins = changed.reconciler.entities().flatMap(({ value }) => Object.entries(value.plugins ?? {}));
      expect(plugins.flatMap(([name, config]) => changed.catalog.parse(name, config, 'route').problems)).toEqual([]);
      expect(changed.problems().filter(({ cause }) => cause.includes('could not be'))).toEqual([]);
    }),
    { numRuns: 80 },
  );
});

it("takes a host's default backend from its oldest Ingress alone", async () => {
  const young = site(
    'young',
    {},
    { host: 'h.test', paths: [loose('/y')], defaultBackend: ingressBackend('b'), year: 2021 },
  );
  const any = site('any', {}, { host: '', paths: [loose('/any')], defaultBackend: ingressBackend('c') });
  const { whoAll, apply, said } = await startSites([site('h', {}, { paths: [loose('/h')] }), young, any]);
  expect(await whoAll('h.test/z', 'other.test/z', 'other.test/any')).toEqual([404, 'c', 'a']);
  expect(said()).toEqual([expect.stringContaining('whose oldest Ingress is Ingress default/h')]);
  apply([young, any]);
  expect(await whoAll('h.test/z')).toEqual(['b']);
});
