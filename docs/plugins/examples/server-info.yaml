# It adds `GET /v1/server_info` to the [Control API](../control-api.md), with no configuration. On a route, the plugin
# does nothing.
#
# The reply has `id`, which is new at each start, `hostname`, `boot_time` in seconds since 1970, and Portico's
# `version`. There is no etcd, so `etcd_version` is `unknown`, and APISIX's attribute `report_ttl` gets a warning.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: server-info
spec:
  http:
    - name: demo
      match:
        hosts: [server-info.example.com]
        paths: [/*]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: server-info
          enable: true
