# The metrics are on the status port, at `/metrics` and `/apisix/prometheus/metrics`. A route with `public-api` can expose the latter. [Telemetry](../telemetry.md#metrics) lists them, with their bounds and the differences from APISIX.
#
# To count every request, put the plugin in a global rule or set `monitoring.prometheus.enable` in an ApisixClusterConfig. A request counts once, however many copies of the plugin apply. It also runs on stream routes.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: prometheus
spec:
  http:
    - name: all
      match:
        hosts: [prometheus.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: prometheus
          enable: true
          config:
            prefer_name: true
