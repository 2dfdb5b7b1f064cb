# A canary beside cookie affinity, and one with no plain Ingress.
# flags: --nginx-class nginx
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    nginx.ingress.kubernetes.io/affinity: 'cookie'
    nginx.ingress.kubernetes.io/session-cookie-name: 'pod'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: canary
  annotations:
    nginx.ingress.kubernetes.io/canary: 'true'
    nginx.ingress.kubernetes.io/canary-by-header: 'X-Next'
    nginx.ingress.kubernetes.io/canary-weight: '20'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: next, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: orphan
  annotations:
    nginx.ingress.kubernetes.io/canary: 'true'
spec:
  ingressClassName: nginx
  rules:
    - host: 'none.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
