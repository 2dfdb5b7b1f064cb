# It is on once its `plugin_attr` has any field, and is not put on a route.
#
# ```yaml
# plugin_attr:
#   file-logger:
#     allowed_files: [/var/log/portico/]
#   log-rotate:
#     interval: 86400
#     max_kept: 7
#     enable_compression: true
# ```
#
# A file is renamed to `2026-01-31_23-59-59__NAME` just before a write, if an interval has ended or the file has reached `max_size`. Intervals count from 1970 in UTC. One thread does it, at most once a second, so a file can outgrow `max_size` by a second's lines. A file that cannot be packed in time, or has 8 GiB or more, stays unpacked. Give each replica its own folder.
#
# Differences from APISIX: it rotates the files of [file-logger](file-logger.md), since Portico's own logs go to standard output and error. A file that nobody writes to is not rotated.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: log-rotate
spec:
  http:
    - name: all
      match:
        hosts: [log-rotate.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: file-logger
          enable: true
          config:
            path: /var/log/portico/access.log
