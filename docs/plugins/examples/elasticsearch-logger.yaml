# Entries go to `/_bulk`. Before the first batch Portico asks for the server's version, and adds `_type` for versions 5 and 6. Dates in the index take `%Y %y %m %d %H %M %S %F %j %U %W %V %G %u %w %b %s %%`, in the process's time zone. The name is cut at 255 characters.
#
# Differences from APISIX: no request waits for the version. Documents that a bulk reply refuses count as failed, and only they are retried. Other date directives are an error.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: elasticsearch-logger
spec:
  http:
    - name: all
      match:
        hosts: [elasticsearch-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: elasticsearch-logger
          enable: true
          config:
            endpoint_addrs: ["http://elasticsearch.logging.svc:9200"]
            field:
              index: access-{%Y.%m.%d}
