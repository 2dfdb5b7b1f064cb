# The plugin's metadata chooses the host and the protocol. With none, each entry is one syslog datagram, which is not encrypted. It is written to the published protocol and tested against a stand-in, not against Loggly.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: loggly
spec:
  http:
    - name: all
      match:
        hosts: [loggly.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: loggly
          enable: true
          config:
            customer_token: change-me
            tags: [shop]
            severity_map:
              "503": err
