# A request that is ahead of the rate waits for its turn, or with `nodelay` passes at once. One that is more than `burst` requests ahead is refused. If Redis fails, the answer is 500 unless `allow_degradation` is set.
#
# [Rate limiting and Redis](../limits.md) covers when counters are shared or reset, and what happens while Redis is down.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: limit-req
spec:
  http:
    - name: all
      match:
        hosts: [limit-req.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: limit-req
          enable: true
          config:
            rate: 10
            burst: 20
            key: remote_addr
            rejected_code: 429
