# CORS, timeouts, hashing, error pages and a mirror.
# flags: --nginx-class nginx
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    nginx.ingress.kubernetes.io/enable-cors: 'true'
    nginx.ingress.kubernetes.io/cors-allow-origin: 'https://app.test'
    nginx.ingress.kubernetes.io/proxy-read-timeout: '120'
    nginx.ingress.kubernetes.io/proxy-body-size: '8m'
    nginx.ingress.kubernetes.io/upstream-hash-by: '$request_uri'
    nginx.ingress.kubernetes.io/upstream-vhost: 'inner.test'
    nginx.ingress.kubernetes.io/default-backend: 'next'
    nginx.ingress.kubernetes.io/custom-http-errors: '404,503'
    nginx.ingress.kubernetes.io/mirror-target: 'https://copy.test$request_uri'
spec:
  ingressClassName: nginx
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
