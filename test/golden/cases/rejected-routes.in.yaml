# With no last good spec, what has a readable match is closed.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: plugin }
spec:
  http:
    - name: good
      match: { paths: [/good] }
      backends: [{ serviceName: web, servicePort: 80 }]
    - name: bad
      match: { paths: [/bad] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugins: [{ name: kay-auth, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: field }
spec:
  http:
    - name: main
      match: { path: [/typo] }
      backends: [{ serviceName: web, servicePort: 80 }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: reference }
spec:
  http:
    - name: main
      match: { paths: [/ref] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugin_config_name: absent
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: annotation
  annotations:
    k8s.apisix.apache.org/auth-type: 'keyauth'
spec:
  ingressClassName: apisix
  rules:
    - host: 'shop.test'
      http:
        paths:
          - { pathType: Prefix, path: '/', backend: { service: { name: web, port: { number: 80 } } } }
  tls: [{ hosts: [shop.test], secretName: shop-tls }]
