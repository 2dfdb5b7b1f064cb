# The collector is set in `plugin_attr.skywalking`. A sampled request is one segment with an entry span, and an exit span if a backend was tried. Its name is the path, cut at 150 characters. An `sw8` header of up to 2 KiB is continued, and `sw8-correlation` passes unchanged. See [Telemetry](../telemetry.md#traces).
#
# Difference from APISIX: the instance is announced along with segments, at most every 30 s, so an idle gateway sends nothing.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: skywalking
spec:
  http:
    - name: all
      match:
        hosts: [skywalking.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: skywalking
          enable: true
          config:
            sample_ratio: 0.1
