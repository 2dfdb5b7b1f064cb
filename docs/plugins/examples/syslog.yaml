# Each entry is an RFC 5424 message with the facility `syslog`, the severity `info`, the request's host as its host name and `apisix` as its program. Over TCP a line feed ends it, as in APISIX, unless `framing` is `octet_counting`, which some servers need over TLS. A connection is kept for 10 idle seconds. Over UDP it is one datagram.
#
# On a stream route, `log_format` takes the stream variables. With no format, the entry has `client_ip`, `protocol`, `status`, `upstream`, `bytes_received`, `bytes_sent`, `session_time` and `route_id`.
#
# Difference from APISIX: a batch that is due is sent even if it is shorter than `flush_limit`.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: syslog
spec:
  http:
    - name: all
      match:
        hosts: [syslog.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: syslog
          enable: true
          config:
            host: rsyslog.logging.svc
            port: 514
