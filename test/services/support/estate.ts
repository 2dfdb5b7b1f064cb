// A cluster's worth of objects for the dashboard to show, some of them in trouble.
import { DEAD_PORT } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { custom, ingress, ingressRule, rule, secret, service, slice } from '../../support/objects.ts';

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

export async function estate(port: number) {
  const issuer = await makeCertificate('Example CA', { ca: true });
  const onShop = { hosts: ['shop.example.com'] };
  const limited = using({ 'key-auth': {}, 'limit-count': { count: 100, time_window: 60 }, cors: {} });
  const tenant = (_, id) => ({ id: `tenant-${id}`, host: `t${id}.example.com`, uri: '/*', upstream_id: 'search' });
  const checks = { active: { type: 'tcp', unhealthy: { interval: 1, tcp_failures: 1 } } };
  return [
    service('shop/web'),
    slice('shop/web', ['127.0.0.1'], { ports: [{ name: 'http', port }] }),
    ingress('shop/storefront', { rules: [ingressRule('shop.example.com')] }),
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
      routes: [
        { id: 'marked', name: `x ${MARKUP}`, uri: '/marked', upstream_id: 'search' },
        ...Array.from({ length: TENANTS }, tenant),
      ],
    },
  ];
}
