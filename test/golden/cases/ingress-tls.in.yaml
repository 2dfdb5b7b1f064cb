# A certificate by its hosts, one by its own names, a missing Secret, and an HTTP-01 path.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    k8s.apisix.apache.org/http-to-https: 'true'
spec:
  ingressClassName: portico
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
          - { pathType: Exact, path: '/.well-known/acme-challenge/token', backend: { service: { name: cm-acme-http-solver-x, port: { number: 80 } } } }
  tls: [{ hosts: [shop.test], secretName: shop-tls }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: unnamed, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  ingressClassName: portico
  rules:
    - host: 'www.shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
  tls: [{ secretName: shop-tls }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: lost }
spec:
  ingressClassName: portico
  rules:
    - host: 'lost.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
  tls: [{ hosts: [lost.test], secretName: absent }]
