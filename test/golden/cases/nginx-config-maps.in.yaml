# The controller's ConfigMaps: defaults, guards, and TCP and UDP services.
# flags: --nginx-class nginx --nginx-configmap default/nginx --nginx-tcp-services default/tcp --nginx-udp-services default/udp
apiVersion: v1
kind: ConfigMap
metadata: { name: nginx }
data:
  block-cidrs: 192.0.2.0/24
  use-gzip: 'true'
  add-headers: default/headers
  worker-processes: '4'
---
apiVersion: v1
kind: ConfigMap
metadata: { name: headers }
data:
  X-Frame-Options: DENY
---
apiVersion: v1
kind: ConfigMap
metadata: { name: tcp }
data:
  '5432': default/web:80
  '5433': nonsense
---
apiVersion: v1
kind: ConfigMap
metadata: { name: udp }
data:
  '5353': default/next:80
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: shop }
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
metadata: { name: plain }
spec:
  ingressClassName: portico
  rules:
    - host: 'plain.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
