# Entries go to `/_bulk`. The index may be a data stream, which needs `@timestamp`: the default entry has it, and a `log_format` should have `'@timestamp': $time_iso8601`. Before the first batch Portico asks for the server's version, and uses `index` in place of `create` before 7.5, with `_type` before 7. A server that does not tell is taken to be newer. Dates in the index take `%Y %y %m %d %H %M %S %F %j %U %W %V %G %u %w %b %s %%`, in the process's time zone. The name is cut at 255 characters.
#
# Differences from APISIX: no request waits for the version. APISIX always uses `index`, and adds no `@timestamp`. Each document of a bulk reply is [counted and retried](../telemetry.md#retries) by itself. Other date directives are an error.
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
