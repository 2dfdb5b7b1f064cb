# Nothing is traced, and no header is changed, until the plugin has metadata. Each sampled request is one server span, named by its method and the route's path. Spans go to `/v1/traces` as protobuf, and a batch is [tried twice more](../telemetry.md#retries) where OTLP allows it.
#
# The backend gets a new `traceparent`. `baggage` passes unchanged, and so does `tracestate` if the caller's `traceparent` was valid. An added attribute is cut at 4,096 characters, and at most 64 headers are added. See [Telemetry](../telemetry.md#traces).
#
# Differences from APISIX: there are no child spans for phases. `service.name` is `APISIX` even if there is no `resource`. `trace_id_ratio` decides by the last 52 bits of the id.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: opentelemetry
spec:
  http:
    - name: all
      match:
        hosts: [opentelemetry.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: opentelemetry
          enable: true
          config:
            sampler:
              name: parent_base
              options:
                root:
                  name: trace_id_ratio
                  options: { fraction: 0.1 }
---
plugin_metadata:
  - id: opentelemetry
    resource:
      service.name: portico
    collector:
      address: otel-collector.tracing.svc:4318
