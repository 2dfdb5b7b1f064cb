# There is one breaker for each host and path, shared by all threads of a replica and kept across edits. It opens for 2 s after `unhealthy.failures` failures, for 4 s after as many more, and so on up to `max_breaker_sec`. A backend that cannot be reached or times out counts as 502 or 504, if `unhealthy.http_statuses` lists them.
#
# Breakers live in the [shared counters](../bounds.md#shared-state) and have their bound. Failures are forgotten a day after the breaker could last have been open.
#
# Differences from APISIX: two routes never share a breaker, and the time is exact where APISIX adds up to a second.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: api-breaker
spec:
  http:
    - name: all
      match:
        hosts: [api-breaker.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: api-breaker
          enable: true
          config:
            break_response_code: 502
            unhealthy:
              http_statuses: [500, 502, 503, 504]
              failures: 3
            healthy:
              successes: 2
