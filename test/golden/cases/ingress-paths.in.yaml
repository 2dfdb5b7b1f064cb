# The three path types, a wildcard host, and default backends.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: shop }
spec:
  ingressClassName: portico
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Exact, path: '/cart', backend: { service: { name: web, port: { number: 80 } } } }
          - { pathType: Prefix, path: '/api/', backend: { service: { name: next, port: { number: 80 } } } }
          - { pathType: ImplementationSpecific, path: '/files/*', backend: { service: { name: web, port: { number: 80 } } } }
  defaultBackend: { service: { name: next, port: { name: http } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: wild }
spec:
  ingressClassName: portico
  rules:
    - host: '*.shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: fallback }
spec:
  ingressClassName: portico
  defaultBackend: { service: { name: web, port: { number: 80 } } }
