# The younger of two equal routes or certificates is warned. One with a condition is not.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: older, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: younger, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
    - name: narrower
      match: { hosts: [shop.test], paths: ['/*'], methods: [POST] }
      backends: [{ serviceName: web, servicePort: 80 }]
      priority: 1
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: first, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  ingressClassName: portico
  rules:
    - host: 'site.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: second, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  ingressClassName: portico
  rules:
    - host: 'site.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: older, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  hosts: [shop.test]
  secret: { namespace: default, name: shop-tls }
---
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: younger, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  hosts: [shop.test]
  secret: { namespace: default, name: shop-tls }
