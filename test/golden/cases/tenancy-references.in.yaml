# What a namespace may not reach, and what is confined to it.
# flags: --tenancy strict
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: borrowed
  namespace: red
  annotations:
    k8s.apisix.apache.org/svc-namespace: 'blue'
spec:
  ingressClassName: portico
  rules:
    - host: 'a.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixTls
metadata: { name: borrowed, namespace: red }
spec:
  hosts: [shop.test]
  secret: { namespace: default, name: shop-tls }
---
apiVersion: apisix.apache.org/v2
kind: ApisixGlobalRule
metadata: { name: everyone, namespace: red }
spec:
  plugins: [{ name: request-id, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixGlobalRule
metadata: { name: everyone, namespace: portico }
spec:
  plugins: [{ name: request-id, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: limited, namespace: red }
spec:
  http:
    - name: main
      match: { hosts: [b.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugins: [{ name: limit-count, enable: true, config: { count: 1, time_window: 1, group: all } }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata: { name: ann, namespace: red }
spec:
  authParameter: { keyAuth: { value: { key: open } } }
