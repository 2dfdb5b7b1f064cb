# Plain and regex paths, a rewrite, and the defaults of a host under tls.
# flags: --nginx-class nginx
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: shop, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Exact, path: '/cart', backend: { service: { name: web, port: { number: 80 } } } }
          - { pathType: ImplementationSpecific, path: '/img', backend: { service: { name: next, port: { number: 80 } } } }
  tls: [{ hosts: [shop.test], secretName: shop-tls }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: api
  creationTimestamp: '2021-01-01T00:00:00Z'
  annotations:
    nginx.ingress.kubernetes.io/rewrite-target: '/$2'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: ImplementationSpecific, path: '/api(/|$)(.*)', backend: { service: { name: next, port: { number: 80 } } } }
