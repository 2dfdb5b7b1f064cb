# It is [proxy-cache](proxy-cache.md), with the same zones, for GET and POST requests that hold only queries. A document with a mutation or a subscription goes to the backend, with `Apisix-Cache-Status: BYPASS`. A reply with status 200 is stored, even if it lists GraphQL errors. A request that is not GraphQL, or is over 1 MiB, gets 400.
#
# `APISIX-Cache-Key` names the entry. To drop it from a replica, send `PURGE /apisix/plugin/graphql-proxy-cache/STRATEGY/ROUTE_ID/KEY` to a route with [public-api](public-api.md). The keys in use take up to 8 MiB, after which the oldest entries are missed.
#
# Differences from APISIX: the path and the query string are part of the key, and a purge with the wrong strategy gets 404.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: graphql-proxy-cache
spec:
  http:
    - name: all
      match:
        hosts: [graphql-proxy-cache.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: graphql-proxy-cache
          enable: true
          config:
            cache_strategy: memory
            cache_zone: memory_cache
            cache_ttl: 60
