# `Apisix-Cache-Status` is `HIT`, `MISS`, `EXPIRED`, `STALE` or `BYPASS`. A `PURGE` request removes the entries for its key and answers 200, or 404 if there were none. Anyone whom the route admits may purge.
#
# [Caching](../cache.md) covers who shares entries, what is stored and for how long, and zones. See also the [differences from APISIX](../moving-from-apisix.md).
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: proxy-cache
spec:
  http:
    - name: all
      match:
        hosts: [proxy-cache.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: proxy-cache
          enable: true
          config:
            cache_strategy: memory
            cache_zone: memory_cache
            cache_ttl: 60
            cache_bypass: [$arg_fresh]
