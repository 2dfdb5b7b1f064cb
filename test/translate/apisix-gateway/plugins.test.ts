import { describe, expect, it } from 'vitest';
import { backendRefs, classWithProxy, extension, gateway, gatewayClass, route } from '../../support/apisix-gateway.ts';
import { gatewayObject } from '../../support/gateway-api.ts';
import { alpha, createdIn, ingress, ingressRule, item, secret, service } from '../../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../../support/reconciler.ts';

const base = [gatewayClass, service('web')];
const KEY_AUTH = [{ name: 'key-auth', enabled: true }];

describe('PluginConfig', () => {
  const limit = (name, count) => alpha('PluginConfig', name, { plugins: [{ name: 'limit-count', config: { count } }] });
  const filtered = (...filters) => route('HTTPRoute', 'r', 'edge', [{ filters, backendRefs }]);

  it('lets the later filter win, and follows edits', () => {
    const world = startReconciler([
      ...base,
      gateway('edge'),
      limit('a', 1),
      limit('b', 2),
      filtered(extension('a'), extension('b')),
    ]);
    expect(world.only('routes').plugins).toEqual({ 'limit-count': { count: 2 } });
    world.apply(limit('b', 3));
    world.apply(limit('b', 0));
    expect(world.only('routes').plugins).toEqual({ 'limit-count': { count: 3 } });
  });

  it.each([
    ['is missing', extension('none'), 'is not found'],
    ['is rejected', extension('bad'), 'cannot be used'],
    ['is of another kind', extension('good', 'Middleware'), 'must name a PluginConfig'],
  ])('closes a rule that was open, if it %s', (_, filter, cause) => {
    const world = startReconciler([...base, gateway('edge'), limit('good', 1), limit('bad', 0), filtered()]);
    world.apply(filtered(filter, extension('good')));
    expect(world.only('routes').closed).toContain(cause);
  });
});

describe('GatewayProxy', () => {
  const proxy = (id, spec, meta?) => alpha('GatewayProxy', id, spec, meta);
  const logger = standIn('logger', { metadataSchema: { type: 'object' } });
  const plugins = [...STAND_INS, logger];

  it('keeps its enabled plugins to those who name it', () => {
    const own = proxy('p', { plugins: [...KEY_AUTH, { name: 'cors' }], provider: { type: 'ControlPlane' } });
    const others = [gateway('plain'), gateway('foreign', { proxy: 'p', className: 'other' })];
    const world = startReconciler([...base, own, gateway('edge', { proxy: 'p' }), ...others]);
    expect(world.only('global_rules').plugins).toEqual({ 'key-auth': {} });
    expect(world.only('global_rules').listener_groups).toEqual(['default/edge']);
    expect(world.problems(own)).toEqual([
      expect.stringMatching(/^warning spec.provider: is not needed/),
      'warning spec.plugins[1]: has no effect without enabled: true',
    ]);
    world.apply(classWithProxy('inner', 'p'));
    expect(world.only('global_rules').listener_groups).toEqual(['default/edge', '']);
  });

  it('closes only its own Gateway when it is rejected', () => {
    const broken = proxy('p', { plugins: [{ name: 'limit-count', enabled: true }] });
    const world = startReconciler([...base, broken, gateway('edge', { proxy: 'p' })]);
    expect(world.only('global_rules')).toMatchObject({ closed: expect.any(String), listener_groups: ['default/edge'] });
  });

  it('hands metadata over to the oldest, and back', () => {
    const holder = (name, year) => [
      proxy(name, { pluginMetadata: { logger: { from: name } } }, createdIn(year)),
      gateway(name, { proxy: name }),
    ];
    const [young, old, standalone] = [
      holder('young', 2022),
      holder('old', 2021),
      item('plugin_metadata', { id: 'logger', from: 'file' }),
    ];
    const world = startReconciler([...base, ...young], { plugins });
    const from = () => world.only('plugin_metadata').from;
    world.apply(...old);
    expect([from(), world.problems(young[0])]).toEqual(['old', [expect.stringContaining('GatewayProxy default/old')]]);
    world.apply(standalone);
    expect(from()).toBe('file');
    world.remove(standalone, ...old);
    expect([from(), world.problems(young[0])]).toEqual(['young', []]);
  });

  it("refuses a tenant's metadata", () => {
    const own = proxy('red/p', { pluginMetadata: { logger: {} } });
    const world = startReconciler([...base, own, gateway('red/edge', { proxy: 'p' })], { plugins, tenancy: 'strict' });
    expect(world.values('plugin_metadata')).toEqual([]);
    expect(world.problems(own)).toEqual([expect.stringMatching(/^error spec.pluginMetadata.logger: under strict/)]);
    expect(world.only('global_rules').listener_groups).toEqual(['red/edge']);
  });

  it("keeps a tenant's plugins from a class, and closes only that tenant's Ingresses", () => {
    const sites = ['red', 'blue'].map((name) =>
      ingress(`${name}/site`, { ingressClassName: 'inner', rules: [ingressRule(`${name}.test`)] }),
    );
    const objects = [proxy('red/p', { plugins: KEY_AUTH }), classWithProxy('inner', 'red/p'), ...sites];
    const world = startReconciler(objects, { tenancy: 'strict' });
    expect(world.values('global_rules')).toEqual([]);
    expect(world.value('routes', 'Ingress/red/site/0-0').closed).toContain('GatewayProxy red/p');
    expect(world.value('routes', 'Ingress/blue/site/0-0').closed).toBeUndefined();
  });
});

describe('Consumer', () => {
  const consumer = (id, name, credentials, meta?) => alpha('Consumer', id, { gatewayRef: { name }, credentials }, meta);
  const key = { type: 'key-auth', config: { key: 'k' } };

  it('shares a key with a consumer of another Gateway, but not of its own', () => {
    const [ann, bob, cy] = ['a', 'b', 'a'].map((name, at) => consumer(`c${at}`, name, [key], createdIn(2020 + at)));
    const world = startReconciler([...base, gateway('a'), gateway('b'), ann, bob, cy]);
    expect(world.value('consumers', 'default_c1').listener_groups).toEqual(['default/b']);
    expect([ann, bob, cy].map(world.problems)).toEqual([[], [], [expect.stringContaining('consumer default_c0')]]);
  });

  it("is left alone on another controller's Gateway", () => {
    const world = startReconciler([...base, gateway('a', { className: 'other' }), consumer('ann', 'a', [key])]);
    expect(world.values('consumers')).toEqual([]);
  });

  it("uses another namespace's Secret only while a ReferenceGrant allows it", () => {
    const ann = consumer('ann', 'a', [
      key,
      { type: 'key-auth', name: 'far', secretRef: { namespace: 'vault', name: 's' } },
    ]);
    const grant = gatewayObject('ReferenceGrant', 'vault/g', {
      from: [{ group: 'apisix.apache.org', kind: 'Consumer', namespace: 'default' }],
      to: [{ group: '', kind: 'Secret' }],
    });
    const world = startReconciler([...base, gateway('a'), secret('vault/s', { key: 'far' }), ann, grant]);
    const keys = () => world.values('credentials').map(({ plugins }) => plugins['key-auth'].key);
    expect(keys()).toEqual(['k', 'far']);
    expect(world.model.get('credentials default_ann/credentials/far').fromSecrets).toEqual([
      ['plugins', 'key-auth', 'key'],
    ]);
    world.remove(grant);
    expect([keys(), world.report(ann).problems]).toMatchObject([['k'], [{ reason: 'RefNotPermitted' }]]);
  });

  it('has no credentials while it is rejected', () => {
    const world = startReconciler([...base, gateway('a'), consumer('ann', 'a', [key, { type: 'jwt-auth' }])]);
    expect([world.values('credentials'), world.only('consumers').closed]).toEqual([
      [],
      expect.stringContaining('needs config'),
    ]);
  });
});
