# A host belongs to the namespace that claimed it first.
# flags: --tenancy strict
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop, namespace: red, creationTimestamp: '2020-01-01T00:00:00Z' }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: shop, namespace: blue, creationTimestamp: '2021-01-01T00:00:00Z' }
spec:
  ingressClassName: portico
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: own, namespace: blue }
spec:
  ingressClassName: portico
  rules:
    - host: 'blue.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: hostless, namespace: blue }
spec:
  http:
    - name: main
      match: { paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
