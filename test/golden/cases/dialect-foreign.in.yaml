# Guards that neither dialect reads.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: traefik
  annotations:
    traefik.ingress.kubernetes.io/router.middlewares: 'auth'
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
  name: misspelt
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-ranges: '10.0.0.0/8'
spec:
  ingressClassName: portico
  rules:
    - host: 'b.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: kong
  annotations:
    konghq.com/plugins: 'keys'
spec:
  ingressClassName: apisix
  rules:
    - host: 'c.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: list
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: ['10.0.0.0/8']
spec:
  ingressClassName: portico
  rules:
    - host: 'd.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
