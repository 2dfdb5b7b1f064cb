# It reads `b3` or the `X-B3-*` headers, follows the caller's sampling decision, and sends the backend `X-B3-*`. Spans go out as Zipkin's v2 JSON, in batches of 1,000 requests, after 5 idle seconds, or after 60 s. See [Telemetry](../telemetry.md#traces).
#
# | `span_version` | Spans below `apisix.request` |
# |---|---|
# | 2 | `apisix.proxy` until the reply's head, then `apisix.response_span` |
# | 1 | `apisix.rewrite`, `apisix.access`, and `apisix.proxy` with `apisix.body_filter` |
#
# Difference from APISIX: a malformed `b3` starts a new trace, where APISIX answers 400.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: zipkin
spec:
  http:
    - name: all
      match:
        hosts: [zipkin.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: zipkin
          enable: true
          config:
            endpoint: http://zipkin.tracing.svc:9411/api/v2/spans
            sample_ratio: 0.1
