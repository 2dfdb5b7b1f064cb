# A message holds a JSON array, or with `batch_max_size: 1` the entry itself. A batch is at most 900,000 bytes. It needs Kafka 1.0 or later; [Telemetry](../telemetry.md#kafka) describes connections and partitions. With `meta_format: origin`, credentials are masked too, and no `log_format` applies.
#
# Differences from APISIX: the `producer_*` sizes and times and `api_version` have no effect and get a warning. All brokers share one set of credentials.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: kafka-logger
spec:
  http:
    - name: all
      match:
        hosts: [kafka-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: kafka-logger
          enable: true
          config:
            brokers:
              - host: kafka.logging.svc
                port: 9092
            kafka_topic: access
            batch_max_size: 1
