# Refused, waived, ignored and invalid annotations.
# flags: --nginx-class nginx --nginx-waive enable-modsecurity
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: refused
  annotations:
    nginx.ingress.kubernetes.io/server-snippet: 'js_content guard;'
spec:
  ingressClassName: nginx
  rules:
    - host: 'a.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: waived
  annotations:
    nginx.ingress.kubernetes.io/enable-modsecurity: 'true'
    nginx.ingress.kubernetes.io/proxy-buffering: 'on'
    nginx.ingress.kubernetes.io/proxy-read-timeout: '5s'
spec:
  ingressClassName: nginx
  rules:
    - host: 'b.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: invalid
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: 'office'
spec:
  ingressClassName: nginx
  rules:
    - host: 'c.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
