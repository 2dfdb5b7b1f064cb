# Each batch has a connection of its own, and is a JSON array with no line feed after it. With `batch_max_size: 1` it is the entry itself.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: tcp-logger
spec:
  http:
    - name: all
      match:
        hosts: [tcp-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: tcp-logger
          enable: true
          config:
            host: collector.logging.svc
            port: 5044
