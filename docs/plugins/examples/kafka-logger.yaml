# A message holds a JSON array, or with `batch_max_size: 1` the entry itself. A batch is at most 900,000 bytes. The client, KafkaJS, is loaded at the first message and needs Kafka 0.11 or later. With `meta_format: origin`, credentials are masked too, and no `log_format` applies.
#
# Differences from APISIX: the `producer_*` sizes and times, `api_version` and `cluster_name` have no effect and get a warning. All brokers share one set of credentials. A broker cannot be an IPv6 address. A key picks its partition as Kafka's Java client does.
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
