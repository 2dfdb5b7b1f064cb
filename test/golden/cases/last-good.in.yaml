# A bad edit, and one that lacks a reference, leave the last good spec serving.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: waiting }
spec:
  http:
    - name: main
      match: { paths: [/old] }
      backends: [{ serviceName: web, servicePort: 80 }]
--- # then
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugins: [{ name: limit-count, enable: true, config: { count: 0 } }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: waiting }
spec:
  http:
    - name: main
      match: { paths: [/new] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugin_config_name: absent
