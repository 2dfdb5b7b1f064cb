# Captures beside variables, a rule with no paths, a final slash, and paced replies from a subset of pods.
# flags: --nginx-class nginx
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: teams
  annotations:
    nginx.ingress.kubernetes.io/rewrite-target: '/$host/$2'
    nginx.ingress.kubernetes.io/upstream-vhost: '$team.internal'
spec:
  ingressClassName: nginx
  rules:
    - host: 'teams.test'
      http:
        paths:
          - { pathType: ImplementationSpecific, path: '/(?<team>[a-z]+)/(.*)', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: moved
  annotations:
    nginx.ingress.kubernetes.io/permanent-redirect: 'https://teams.test$request_uri'
spec:
  ingressClassName: nginx
  rules:
    - host: 'moved.test'
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: files
  annotations:
    nginx.ingress.kubernetes.io/proxy-request-buffering: 'off'
    nginx.ingress.kubernetes.io/proxy-buffering: 'on'
    nginx.ingress.kubernetes.io/limit-rate: '100'
    nginx.ingress.kubernetes.io/upstream-hash-by: '$uri'
    nginx.ingress.kubernetes.io/upstream-hash-by-subset: 'true'
spec:
  ingressClassName: nginx
  rules:
    - host: 'files.test'
      http:
        paths:
          - { pathType: ImplementationSpecific, path: '/files/', backend: { service: { name: web, port: { number: 80 } } } }
