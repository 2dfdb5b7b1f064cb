# APISIX's annotations that decide who may pass.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    k8s.apisix.apache.org/auth-type: 'keyAuth'
    k8s.apisix.apache.org/auth-uri: 'https://auth.test/check'
    k8s.apisix.apache.org/auth-upstream-headers: 'X-User'
    k8s.apisix.apache.org/allowlist-source-range: '10.0.0.0/8, 192.0.2.7'
    k8s.apisix.apache.org/http-block-methods: 'delete'
    k8s.apisix.apache.org/enable-csrf: 'true'
    k8s.apisix.apache.org/csrf-key: 'pepper'
spec:
  ingressClassName: apisix
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
