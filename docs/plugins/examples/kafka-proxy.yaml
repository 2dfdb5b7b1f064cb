# A route whose upstream has the scheme `kafka` takes WebSocket connections, and answers APISIX's pubsub commands in protobuf: `cmd_ping`, `cmd_kafka_list_offset` and `cmd_kafka_fetch`. The plugin is needed on it only for SASL. An upstream with `tls` is reached over TLS, and its `type` may be `none`. Whoever passes the route's guards can read every topic that the brokers allow.
#
# Commands are answered in order. A fetch gives about 1 MiB or 10,000 messages at most, and waits up to 100 ms for one. Batches may be compressed with gzip, Snappy or LZ4, and hold 16 MiB. A client has up to 8 connections to brokers, which get 10 s for each request. It is closed after the upstream's `timeout.read` of silence.
#
# It needs Kafka 1.0 or later, and is tested against franz-go's `kfake`, not Apache Kafka.
#
# Differences from APISIX: if no broker can be reached or signed in to, the handshake gets 502. A topic is never created.
routes:
  - id: kafka-proxy
    uri: /kafka
    host: kafka-proxy.example.com
    upstream:
      scheme: kafka
      type: none
      nodes:
        "192.0.2.10:9092": 1
    plugins:
      kafka-proxy:
        sasl:
          username: reader
          password: change-me
