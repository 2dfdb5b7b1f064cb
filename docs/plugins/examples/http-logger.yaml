# A batch is a JSON array, or with `concat_method: new_line` one entry a line. With `batch_max_size: 1` it is the entry itself. A request that matched no route has the `route_id` `no-matched`.
#
# Difference from APISIX: a redirect counts as a failure.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: http-logger
spec:
  http:
    - name: all
      match:
        hosts: [http-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: http-logger
          enable: true
          config:
            uri: http://collector.logging.svc:8080/access
            batch_max_size: 100
            max_retry_count: 2
