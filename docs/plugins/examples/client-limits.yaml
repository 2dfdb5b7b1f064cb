# Not in APISIX. Counts are exact across the threads of one replica, and are kept in [shared state](../shared-state.md), within its bounds. Rules of one object that have the same rate share a bucket.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: client-limits
spec:
  http:
    - name: all
      match:
        hosts: [client-limits.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: client-limits
          enable: true
          config:
            rates: [{ requests: 10, burst: 50 }]
            connections: 20
