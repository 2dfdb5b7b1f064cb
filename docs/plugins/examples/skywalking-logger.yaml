# An entry names the trace and span of the request's `sw8` header, which [skywalking](skywalking.md) sets. Unlike in APISIX, an `https` address is called over TLS. It is written to the published protocol and tested against a stand-in, not against an OAP server.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: skywalking-logger
spec:
  http:
    - name: all
      match:
        hosts: [skywalking-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: skywalking-logger
          enable: true
          config:
            endpoint_addr: http://oap.skywalking.svc:12800
            service_instance_name: $hostname
