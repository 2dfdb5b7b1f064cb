# A request that has nothing of the kind that `type` names, such as one with no consumer, gets 401. An ApisixConsumer's name is `NAMESPACE_NAME`. To limit one consumer to some routes or services, put the plugin on that consumer with `type: route_id` or `service_id`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: consumer-restriction
spec:
  http:
    - name: all
      match:
        hosts: [consumer-restriction.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: key-auth
          enable: true
        - name: consumer-restriction
          enable: true
          config:
            whitelist: [default_consumeruser]
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: consumeruser
spec:
  authParameter:
    keyAuth:
      value:
        key: example-restriction-key
