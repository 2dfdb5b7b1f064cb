# An ApisixUpstream applies to a route and an Ingress alike.
apiVersion: apisix.apache.org/v2
kind: ApisixUpstream
metadata: { name: web }
spec:
  loadbalancer: { type: chash, hashOn: header, key: X-User }
  retries: 2
  timeout: { connect: 2s, send: 5s, read: 1m }
  passHost: rewrite
  upstreamHost: inner.test
  tlsSecret: { namespace: default, name: shop-tls }
  healthCheck:
    active: { type: http, httpPath: /healthz, healthy: { interval: 5s, successes: 2 } }
  portLevelSettings: [{ port: 80, scheme: https }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: site }
spec:
  ingressClassName: portico
  rules:
    - host: 'site.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
