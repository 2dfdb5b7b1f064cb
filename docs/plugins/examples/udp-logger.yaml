# A datagram holds a JSON array, or with `batch_max_size: 1` the entry itself. A batch is sent before it outgrows 65,507 bytes; a single longer entry is dropped. A name is resolved to an IPv4 address.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: udp-logger
spec:
  http:
    - name: all
      match:
        hosts: [udp-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: udp-logger
          enable: true
          config:
            host: collector.logging.svc
            port: 5044
            batch_max_size: 1
