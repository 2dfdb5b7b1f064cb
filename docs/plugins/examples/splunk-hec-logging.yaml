# With no `log_format`, the event has `request_url`, `request_method`, `request_headers`, `request_query`, `request_size`, `response_headers`, `response_status`, `response_size`, `latency` and `upstream`. A batch is at most 900,000 bytes.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: splunk-hec-logging
spec:
  http:
    - name: all
      match:
        hosts: [splunk-hec-logging.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: splunk-hec-logging
          enable: true
          config:
            endpoint:
              uri: https://splunk.logging.svc:8088/services/collector
              token: change-me
