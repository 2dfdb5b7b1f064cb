# Each phase logs a warning with the configuration, the metadata and `plugin_attr`'s `val`. On the control port, `GET /v1/plugin/example-plugin/hello` answers `world`, and with `?json`, `{"msg":"world"}`. To write a plugin of your own, see [writing-plugins.md](../writing-plugins.md).
#
# Unlike in APISIX, the values are fields of the log entry, and `val` is logged with each phase rather than at the start.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: example-plugin
spec:
  http:
    - name: all
      match:
        hosts: [example-plugin.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: example-plugin
          enable: true
          config:
            i: 1
            s: hello
