# APISIX's annotations for paths, replies and backends.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: shop
  annotations:
    k8s.apisix.apache.org/use-regex: 'true'
    k8s.apisix.apache.org/rewrite-target-regex: '^/v1/(.*)'
    k8s.apisix.apache.org/rewrite-target-regex-template: '/$1'
    k8s.apisix.apache.org/enable-cors: 'true'
    k8s.apisix.apache.org/cors-allow-origin: 'https://app.test'
    k8s.apisix.apache.org/enable-response-rewrite: 'true'
    k8s.apisix.apache.org/response-rewrite-set-header: 'Cache-Control: no-cache, no-store'
    k8s.apisix.apache.org/upstream-scheme: 'https'
    k8s.apisix.apache.org/upstream-retries: '0'
    k8s.apisix.apache.org/upstream-read-timeout: 'soon'
    k8s.apisix.apache.org/svc-namespace: 'red'
    k8s.apisix.apache.org/enable-websockets: 'true'
spec:
  ingressClassName: apisix
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: ImplementationSpecific, path: '/v1/.*', backend: { service: { name: web, port: { number: 80 } } } }
