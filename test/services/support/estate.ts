// A cluster's worth of objects for the dashboard to show, some of them in trouble.
import { DEAD_PORT } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { gateway, gatewayClass, httpRoute, listener } from '../../support/gateway-api.ts';
import { alpha, custom, ingress, ingressRule, rule, secret, service, slice } from '../../support/objects.ts';

export const TENANTS = 5000;
export const MARKUP = '<img src=x onerror=alert(1)>';

const to = (serviceName) => ({ backends: [{ serviceName, servicePort: 80 }] });
const using = (plugins) => ({
  plugins: Object.entries(plugins).map(([name, config]) => ({ name, enable: true, config })),
});

async function certificate(name, host, days, issuer) {
  const { cert, key } = await makeCertificate(host, { hosts: [host], days, issuer });
  const spec = { hosts: [host], secret: { name, namespace: 'shop' } };
  return [secret(`shop/${name}`, { 'tls.crt': cert, 'tls.key': key }), custom('ApisixTls', `shop/${name}`, spec)];
}

function served(id: string, port: number) {
  return [service(id), slice(id, ['127.0.0.1'], { ports: [{ name: 'http', port }] })];
}

function ofGatewayApi(port: number) {
  const extensionRef = { group: 'apisix.apache.org', kind: 'PluginConfig', name: 'limits' };
  const tagged = {
    type: 'RequestHeaderModifier',
    requestHeaderModifier: { set: [{ name: 'X-Track', value: 'canary' }] },
  };
  const charges = {
    name: 'charges',
    matches: [{ path: { value: '/v1/charges' } }],
    filters: [{ type: 'ExtensionRef', extensionRef }],
    backendRefs: [
      { name: 'charges', port: 80, weight: 90 },
      { name: 'charges-canary', port: 80, weight: 10, filters: [tagged] },
    ],
  };
  const onEdge = (hostname) => ({ parentRefs: [{ name: 'edge', namespace: 'infra' }], hostnames: [hostname] });
  return [
    gatewayClass(),
    gateway('infra/edge', [listener('public', { hostname: '*.pay.example.com' })]),
    httpRoute('payments/api', [charges], onEdge('api.pay.example.com')),
    httpRoute('payments/legacy', [{ backendRefs: [{ name: 'charges', port: 80 }] }], onEdge('pay.example.org')),
    alpha(
      'PluginConfig',
      'payments/limits',
      using({
        'limit-conn': { conn: 500, burst: 100, default_conn_delay: 0.1, key: 'remote_addr' },
        csrf: { key: 'hunter2' },
      }),
    ),
    alpha('BackendTrafficPolicy', 'payments/charges', {
      targetRefs: [{ group: '', kind: 'Service', name: 'charges' }],
      retries: 2,
    }),
    alpha('HTTPRoutePolicy', 'payments/first', {
      targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name: 'api' }],
      priority: 5,
    }),
    served('payments/charges', port),
    served('payments/charges-canary', DEAD_PORT),
  ].flat();
}

export async function estate(port: number, tenants = TENANTS) {
  const issuer = await makeCertificate('Example CA', { ca: true });
  const onShop = { hosts: ['shop.example.com'] };
  const limited = {
    ...using({ 'key-auth': {}, 'limit-count': { count: 100_000, time_window: 60 } }),
    plugin_config_name: 'browsers',
  };
  const tenant = (_, id) => ({ id: `tenant-${id}`, host: `t${id}.example.com`, uri: '/*', upstream_id: 'search' });
  const checks = { active: { type: 'tcp', unhealthy: { interval: 1, tcp_failures: 1 } } };
  return [
    served('shop/web', port),
    ofGatewayApi(port),
    custom('ApisixGlobalRule', 'infra/tracing', using({ 'request-id': {} })),
    custom('ApisixPluginConfig', 'shop/browsers', using({ cors: {} })),
    ingress(
      'shop/storefront',
      { rules: [ingressRule('shop.example.com')] },
      { annotations: { 'k8s.apisix.apache.org/enable-cors': 'true' } },
    ),
    custom('ApisixRoute', 'shop/api', {
      http: [
        rule('orders', limited, { ...onShop, paths: ['/api/orders/*'] }),
        rule('refunds', { priority: 1 }, { ...onShop, paths: ['/api/orders/*'], methods: ['DELETE'] }),
      ],
    }),
    custom('ApisixRoute', 'shop/checkout', { http: [rule('pay', using({ 'ip-restrition': {} }), onShop)] }),
    custom('ApisixRoute', 'shop/reviews', { http: [rule('reviews', to('reviews'), onShop)] }),
    custom('ApisixConsumer', 'shop/mobile', { authParameter: { keyAuth: { value: { key: 'hunter2' } } } }),
    await certificate('shop-tls', 'shop.example.com', 12.5, issuer),
    await certificate('tenants-tls', '*.example.com', 80, issuer),
    {
      upstreams: [{ id: 'search', nodes: { [`127.0.0.1:${port}`]: 1, [`127.0.0.1:${DEAD_PORT}`]: 1 }, checks }],
      services: [{ id: 'catalog', upstream_id: 'search', plugins: { gzip: {} } }],
      routes: [
        { id: 'products', name: 'Product search', host: 'shop.example.com', uri: '/search', service_id: 'catalog' },
        { id: 'marked', name: `x ${MARKUP}`, uri: '/marked', upstream_id: 'search' },
        ...Array.from({ length: tenants }, tenant),
      ],
    },
  ];
}
