# Up to `conn` requests pass at once, `burst` more pass after a delay, and the rest are refused. A request holds its place until it ends in any way, also while it waits and for as long as a WebSocket is open.
#
# A place is a lease that its thread renews every 10 s. The places of a thread that dies are free within 60 s. On Redis, those of a replica that dies, or that could not tell Redis, are free within 30 s.
#
# A rule is skipped if its key has no value or its `conn` or `burst` is no valid number. A request gets 500 if every rule is skipped or Redis fails, unless `allow_degradation` is set. See [Rate limiting and Redis](../limits.md).
#
# Differences from APISIX:
#
# - `only_use_default_delay: true` gives every delayed request the same delay, as APISIX's manual says. APISIX 3.18 itself multiplies the delay in both modes.
# - `key_ttl` is at least 1, and text in `conn` or `burst` that has no variable and is no number is rejected when it is loaded.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: limit-conn
spec:
  http:
    - name: all
      match:
        hosts: [limit-conn.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: limit-conn
          enable: true
          config:
            conn: 20
            burst: 10
            default_conn_delay: 0.1
            key: remote_addr
            rejected_code: 429
