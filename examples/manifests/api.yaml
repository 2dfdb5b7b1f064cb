# An API that needs a key, and takes three requests in ten seconds.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: api
spec:
  http:
    - name: orders
      match:
        hosts: [api.example.com]
        paths: [/orders, /orders/*]
      backends:
        - serviceName: demo
          servicePort: 80
      authentication:
        enable: true
        type: keyAuth
      plugins:
        - name: limit-count
          enable: true
          config:
            count: 3
            time_window: 10
            rejected_code: 429
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: alice
spec:
  authParameter:
    keyAuth:
      value:
        key: demo-key
