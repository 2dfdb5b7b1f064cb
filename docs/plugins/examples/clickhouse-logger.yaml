# A batch is one `INSERT ... FORMAT JSONEachRow`, so the members of `log_format` should be the table's columns.
#
# Difference from APISIX: `logtable` must be a table's name, plain or quoted, and nothing more.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: clickhouse-logger
spec:
  http:
    - name: all
      match:
        hosts: [clickhouse-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: clickhouse-logger
          enable: true
          config:
            endpoint_addrs: ["http://clickhouse.logging.svc:8123"]
            user: default
            password: change-me
            database: default
            logtable: access
            log_format:
              host: $host
              client_ip: $remote_addr
