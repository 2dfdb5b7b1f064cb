# Guards of both dialects apply together, or close the Ingress.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: portico
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
    k8s.apisix.apache.org/auth-type: 'keyAuth'
    k8s.apisix.apache.org/enable-cors: 'true'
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
  name: apisix
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
    nginx.ingress.kubernetes.io/proxy-body-size: '2m'
    k8s.apisix.apache.org/auth-type: 'keyAuth'
spec:
  ingressClassName: apisix
  rules:
    - host: 'b.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: clash
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
    k8s.apisix.apache.org/allowlist-source-range: '192.0.2.0/24'
spec:
  ingressClassName: portico
  rules:
    - host: 'c.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
