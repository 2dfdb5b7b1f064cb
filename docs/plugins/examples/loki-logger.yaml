# Entries with the same labels form one stream of a push. A label's value is cut at about 2 KiB, and stays as it is written if none of its variables has a value. Each new value makes a stream in Loki, so avoid variables that clients choose. Below the millisecond, an entry's time is a counter, since Loki keeps only one of equal lines with equal times. A push holds at most 1 MiB of entries.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: loki-logger
spec:
  http:
    - name: all
      match:
        hosts: [loki-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: loki-logger
          enable: true
          config:
            endpoint_addrs: ["http://loki.logging.svc:3100"]
            log_labels:
              job: portico
              route: $route_name
