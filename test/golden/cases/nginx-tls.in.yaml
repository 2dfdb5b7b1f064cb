# Client certificates, TLS to a backend, and passthrough.
# flags: --nginx-class nginx
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    nginx.ingress.kubernetes.io/auth-tls-secret: 'default/ca'
    nginx.ingress.kubernetes.io/auth-tls-match-cn: 'CN=ann'
    nginx.ingress.kubernetes.io/backend-protocol: 'HTTPS'
    nginx.ingress.kubernetes.io/proxy-ssl-secret: 'default/ca'
    nginx.ingress.kubernetes.io/proxy-ssl-verify: 'on'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
  tls: [{ hosts: [shop.test], secretName: shop-tls }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: sealed
  annotations:
    nginx.ingress.kubernetes.io/ssl-passthrough: 'true'
spec:
  ingressClassName: nginx
  rules:
    - host: 'sealed.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
