import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { DEFAULT_GATEWAY_API } from '../../../src/translate/core/options.ts';
import { recordAnnotation, serviceNameOf } from '../../../src/translate/gateway/service-record.ts';
import { gatewayClass, gateway as gatewayWith, listenerOn } from '../../support/gateway-api.ts';
import { createdIn, service } from '../../support/objects.ts';
import { startReconciler } from '../../support/reconciler.ts';

const INSTALLATION = { home: 'portico', instance: 'portico' };
const FLAGS = [
  { flag: 'http', port: 9080 },
  { flag: 'https', port: 9443 },
  { flag: 'tcp', port: 9100 },
];

const gateway = (id: string, listeners = [listenerOn(80)], spec = {}) =>
  gatewayWith(id, listeners, spec, { uid: `uid-${id.split('/')[1]}` });
const balanced = (ip: string) => ({ loadBalancer: { ingress: [{ ip }] } });

function serviceFor(
  { metadata },
  targets: Record<number, number>,
  { namespace = 'portico', ip = '192.0.2.1', year = 2020 } = {},
) {
  const annotations = { 'portico.dev/gateway': recordAnnotation(INSTALLATION, metadata) };
  const ports = Object.entries(targets).map(([port, targetPort]) => ({
    port: Number(port),
    protocol: 'TCP',
    targetPort,
  }));
  const name = serviceNameOf(INSTALLATION, metadata);
  return {
    ...service(name, { type: 'LoadBalancer', ports }),
    metadata: { namespace, name, annotations, ...createdIn(year) },
    status: ip ? balanced(ip) : {},
  };
}

function start(objects, { gatewayApi = {}, ...options } = {}) {
  const world = startReconciler([gatewayClass(), ...objects], {
    fromFiles: false,
    listeners: FLAGS,
    reservedPorts: [9091],
    gatewayApi: { ...DEFAULT_GATEWAY_API, ...gatewayApi },
    ...options,
  });
  const obstacle = (conditions) => {
    const found = conditions.find(
      ({ type, status }) => ['Accepted', 'Programmed'].includes(type) && status === 'False',
    );
    return found && `${found.reason}: ${found.message}`;
  };
  const placed = (one) => {
    const { conditions, listeners, fields, service } = world.report(one).facts;
    const group = `${one.metadata.namespace}/${one.metadata.name}`;
    return {
      ports: world
        .values('listeners')
        .filter((listener) => listener.group === group)
        .map(({ port }) => port),
      addresses: fields.addresses.map(({ value }) => value),
      obstacle: obstacle(conditions),
      listeners: listeners.map((listener) => obstacle(listener.conditions)),
      service,
    };
  };
  return { ...world, placed };
}

describe('with a Service of its own', () => {
  const edge = gateway('shop/edge');

  test('a record of version 1 is read', () => {
    const record = parse(readFileSync(new URL('fixtures/version-1.yaml', import.meta.url), 'utf8'));
    const both = gateway('shop/edge', [listenerOn(80), listenerOn(80, 'UDP')]);
    expect(start([both, record]).placed(both)).toMatchObject({
      ports: [20_001, 20_002],
      addresses: ['192.0.2.1'],
      obstacle: undefined,
    });
  });

  test('it is programmed once the Service has its port and an address', () => {
    const { apply, placed } = start([edge]);
    expect(placed(edge)).toMatchObject({
      ports: [],
      obstacle: expect.stringMatching(/^AddressNotAssigned: .* is not made yet/),
    });
    expect(placed(edge).service.ports).toEqual([{ port: 80, protocol: 'TCP' }]);
    apply(serviceFor(edge, { 80: 20_001 }, { ip: '' }));
    expect(placed(edge)).toMatchObject({ ports: [20_001], obstacle: expect.stringMatching(/has no address yet$/) });
    apply(serviceFor(edge, { 80: 20_001 }));
    expect(placed(edge)).toMatchObject({ addresses: ['192.0.2.1'], obstacle: undefined });
  });

  test("another's Service of that name, or a later format, gives it nothing", () => {
    const record = serviceFor(edge, { 80: 20_001 });
    const later = record.metadata.annotations['portico.dev/gateway'].replace('"version":1', '"version":2');
    for (const annotations of [{}, { 'portico.dev/gateway': later }, { 'portico.dev/gateway': '{' }]) {
      const { placed } = start([edge, { ...record, metadata: { ...record.metadata, annotations } }]);
      expect(placed(edge)).toMatchObject({
        ports: [],
        addresses: [],
        obstacle: expect.stringContaining("is not Portico's"),
      });
    }
  });

  test('a port that two records hold counts for the older', () => {
    const other = gateway('blog/other');
    const { placed } = start([
      edge,
      other,
      serviceFor(edge, { 80: 20_001 }, { year: 2021 }),
      serviceFor(other, { 80: 20_001 }),
    ]);
    expect([placed(edge).ports, placed(other).ports]).toEqual([[], [20_001]]);
    expect(placed(edge).obstacle).toMatch(/^Pending/);
  });

  test("a Service in a tenant's namespace decides no port", () => {
    const other = gateway('blog/other');
    const edited = serviceFor(other, { 80: 20_001 }, { namespace: 'blog', ip: '192.0.2.2', year: 2000 });
    const world = start([edge, other, serviceFor(edge, { 80: 20_001 }), edited], {
      gatewayApi: { mode: 'namespaced' },
    });
    expect([world.placed(edge).ports, world.placed(other).ports]).toEqual([[20_001], []]);
    world.apply(serviceFor(other, { 80: 20_002 }, { ip: '' }));
    expect(world.placed(other)).toMatchObject({ ports: [20_002], addresses: ['192.0.2.2'], obstacle: undefined });
  });

  test('past the bounds of its namespace, a Gateway or a listener says which', () => {
    const [record, second] = [
      serviceFor(edge, { 80: 20_001 }),
      gateway('shop/second', [listenerOn(80), listenerOn(81)]),
    ];
    const few = start([edge, record, second], { gatewayApi: { maxGatewaysPerNamespace: 1 } });
    expect(few.placed(second)).toMatchObject({
      obstacle: expect.stringMatching(/^NoResources: .* limit of 1 Gateways/),
      service: undefined,
    });
    few.remove(edge, record);
    expect(few.placed(second).service.ports).toHaveLength(2);
    const narrow = start([edge, record, second], { gatewayApi: { maxPortsPerNamespace: 2 } }).placed(second);
    expect(narrow.service.ports).toEqual([{ port: 80, protocol: 'TCP' }]);
    expect(narrow.listeners[1]).toMatch(/^PortUnavailable: .* limit of 2 ports/);
  });

  test.for([
    [{ type: 'NamedAddress', value: 'x' }, {}],
    [{ type: 'Hostname', value: 'a.example.com' }, {}],
    [{ value: '192.0.2.9' }, { staticAddresses: 'off' }],
    [{ value: '192.0.2.9' }, { serviceType: 'ClusterIP' }],
  ])('the address %j is refused with %j', ([address, gatewayApi]) => {
    const asking = gateway('shop/edge', undefined, { addresses: [address] });
    const placed = start([asking, serviceFor(edge, { 80: 20_001 })], { gatewayApi }).placed(asking);
    expect(placed).toMatchObject({
      ports: [],
      service: undefined,
      obstacle: expect.stringMatching(/^UnsupportedAddress/),
    });
  });

  test("it cannot ask for another Service's address, but keeps its own", () => {
    const [holder, rival] = ['shop/edge', 'blog/other'].map((id) =>
      gateway(id, undefined, { addresses: [{ value: '192.0.2.1' }] }),
    );
    const { placed } = start([holder, rival, serviceFor(holder, { 80: 20_001 })], {
      gatewayApi: { staticAddresses: 'external-ips' },
    });
    expect(placed(holder)).toMatchObject({ obstacle: undefined, service: { addresses: ['192.0.2.1'] } });
    expect(placed(rival)).toMatchObject({
      obstacle: 'AddressNotUsable: 192.0.2.1 is the address of another Service',
      service: undefined,
    });
  });

  test.for([
    ['cloud.example/internal', 'open', [], true],
    ['portico.dev/gateway', 'open', [], false],
    ['cloud.example/internal', 'strict', [], false],
    ['cloud.example/internal', 'strict', ['cloud.example/'], true],
    ['dns.example/name', 'open', ['cloud.example/'], false],
  ])('the annotation %s, under %s tenancy with %j, is allowed: %s', ([key, tenancy, allowedMetadata, isAllowed]) => {
    const asking = gateway('shop/edge', undefined, { infrastructure: { annotations: { [key]: 'x' } } });
    const { service, obstacle } = start([asking], { tenancy, gatewayApi: { allowedMetadata } }).placed(asking);
    expect(service?.annotations).toEqual(isAllowed ? { [key]: 'x' } : undefined);
    expect(obstacle).toMatch(isAllowed ? /^AddressNotAssigned/ : `Invalid: spec.infrastructure.annotations: ${key}`);
  });
});

describe('on the shared listeners', () => {
  const gatewayApi = { mode: 'shared', sharedPorts: [{ port: 53, protocol: 'UDP', targetPort: 5353 }] };

  test.for([
    [80, 'HTTP', 'http', 'http'],
    [9080, 'HTTP', 'http', 'http'],
    [9100, 'TCP', 9100, 9100],
    [53, 'UDP', 5353, 5353],
    [8080, 'HTTP', undefined, 8080],
    [80, 'TCP', undefined, 80],
    [9080, 'UDP', undefined, 9080],
    [9100, 'HTTP', undefined, undefined],
    [9091, 'HTTP', undefined, undefined],
  ])('port %d for %s is %s in a cluster, and %s from files', ([port, protocol, inCluster, fromFiles]) => {
    const edge = gateway('shop/edge', [listenerOn(port, protocol)]);
    for (const [bound, options] of [
      [inCluster, {}],
      [fromFiles, { fromFiles: true }],
    ]) {
      const { ports, listeners, service } = start([edge], { gatewayApi, ...options }).placed(edge);
      expect(ports).toEqual(bound ? [bound] : []);
      expect(listeners).toEqual([bound ? undefined : expect.stringMatching(`^PortUnavailable: .*port ${port}`)]);
      expect(service?.ports ?? []).toEqual([]);
    }
  });

  test('it has the address of the published Service, and serves on none other that it asks for', () => {
    const [edge, asking] = [
      gateway('shop/edge'),
      gateway('shop/asking', undefined, { addresses: [{ value: '10.0.0.1' }] }),
    ];
    const published = service('portico/portico', { type: 'LoadBalancer' });
    const world = start([edge, asking, published], { gatewayApi, publishService: published.metadata });
    expect(world.placed(edge).obstacle).toBe('AddressNotAssigned: the Service portico/portico has no address yet');
    world.apply({ ...published, status: balanced('192.0.2.7') });
    expect(world.placed(edge)).toMatchObject({ ports: ['http'], addresses: ['192.0.2.7'], obstacle: undefined });
    expect(world.placed(asking)).toMatchObject({ ports: [], obstacle: expect.stringMatching(/^AddressNotUsable/) });
  });
});
