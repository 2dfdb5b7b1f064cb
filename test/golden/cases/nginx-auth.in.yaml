# Basic and external auth, joined with an address list, and limits.
# flags: --nginx-class nginx
apiVersion: v1
kind: Secret
metadata: { name: users }
stringData:
  auth: 'ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M='
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: '10.0.0.0/8'
    nginx.ingress.kubernetes.io/satisfy: 'any'
    nginx.ingress.kubernetes.io/auth-type: 'basic'
    nginx.ingress.kubernetes.io/auth-secret: 'users'
    nginx.ingress.kubernetes.io/auth-url: 'https://auth.test/check'
    nginx.ingress.kubernetes.io/auth-signin: 'https://auth.test/start'
    nginx.ingress.kubernetes.io/auth-response-headers: 'X-User'
    nginx.ingress.kubernetes.io/limit-rps: '10'
    nginx.ingress.kubernetes.io/limit-connections: '5'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
