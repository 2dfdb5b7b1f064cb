# One annotation of ingress-nginx under each class.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: portico
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
spec:
  ingressClassName: portico
  rules:
    - host: 'a.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: classless
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
spec:
  rules:
    - host: 'b.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: apisix
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
spec:
  ingressClassName: apisix
  rules:
    - host: 'c.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
