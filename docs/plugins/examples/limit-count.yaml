# Each reply says where the client stands, in `X-RateLimit-Limit`, `X-RateLimit-Remaining` and `X-RateLimit-Reset` (seconds, to two decimals). A request gets 500 if a variable gives no positive whole number, if no rule has a key for it, or if Redis fails. `allow_degradation` lets it pass instead.
#
# [Rate limiting and Redis](../limits.md) covers when counters are shared or reset, and what happens while Redis is down.
#
# With `sync_interval`, a replica asks Redis about a key once in each interval and counts by itself in between. Replicas together may then pass the limit by what they admit in one interval. A thread counts this way for up to 1,000 keys in an interval, and asks Redis each time for the rest.
#
# Differences from APISIX:
#
# - Routes of one `group` that differ in `count`, `time_window` or `window_type` are accepted and count apart. APISIX rejects the later one.
# - Text in `count` or `time_window` that has no variable and is no number is rejected when it is loaded.
# - `X-RateLimit-Remaining` is never negative, and `rate_limiting_info` has the key without the route's prefix.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: limit-count
spec:
  http:
    - name: all
      match:
        hosts: [limit-count.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: limit-count
          enable: true
          config:
            count: 100
            time_window: 60
            key: remote_addr
            rejected_code: 429
