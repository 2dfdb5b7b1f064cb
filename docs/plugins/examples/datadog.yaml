# Each request gives `request.counter`, `request.latency`, `upstream.latency`, `apisix.latency`, `ingress.size` and `egress.size`. They share datagrams of up to 1,432 bytes, and a longer metric goes alone. [Telemetry](../telemetry.md#batches) describes the batches, which here hold at most 64 KiB.
#
# The tags are `route_name`, `service_name`, `consumer`, `balancer_ip`, `response_status`, `response_status_class` and `scheme`, and if asked for, `path` and `method`. Each is cut at 200 characters, and `,`, `|`, `#` and white space become `_`. An unusual method is `other`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: datadog
spec:
  http:
    - name: all
      match:
        hosts: [datadog.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: datadog
          enable: true
          config:
            include_method: true
            constant_tags: ["team:shop"]
---
plugin_metadata:
  - id: datadog
    host: datadog-agent.monitoring.svc
    port: 8125
