# Messages go to the topic's queues in turn, over the remoting protocol. A batch is at most 4,000,000 bytes, and a thread keeps at most 64 connections. Brokers are looked up every 30 s and after a failure; the last ones are kept while no name server answers. Only a name server on a local address may name a broker on one. It is written to the published protocol and tested against a stand-in, not against RocketMQ.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: rocketmq-logger
spec:
  http:
    - name: all
      match:
        hosts: [rocketmq-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: rocketmq-logger
          enable: true
          config:
            nameserver_list: ["rocketmq.logging.svc:9876"]
            topic: requests
