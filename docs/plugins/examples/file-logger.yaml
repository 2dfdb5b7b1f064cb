# The operator must allow the path in the configuration file. Any other is an error of the object.
#
# ```yaml
# plugin_attr:
#   file-logger:
#     allowed_files: [/var/log/portico/]
# ```
#
# The folder must exist, and the file must not be a symbolic link. It is made with mode 0640. Lines are written within 0.1 s, and stay whole when several threads write to one file on a local disk. The file is opened for each write, so [log-rotate](log-rotate.md) or any other tool may rename it at any time.
#
# Differences from APISIX: the list of allowed files. A configuration with no path, here or in the metadata, is accepted, and its entries are dropped with an error in the log.
#
# [Telemetry](../telemetry.md#request-logs) describes the entry, its masking and the batches.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: file-logger
spec:
  http:
    - name: all
      match:
        hosts: [file-logger.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: file-logger
          enable: true
          config:
            path: /var/log/portico/access.log
            match:
              - [[status, ">=", 400]]
