# The first plugin that admits the caller decides. If none does, the reply is 401 with the last plugin's `WWW-Authenticate`. A plugin with `anonymous_consumer` admits everyone, so list it last.
#
# Only plugins that identify consumers can be listed, and not `multi-auth` itself. `_meta` on a listed plugin has no effect and gives a warning.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: multi-auth
spec:
  http:
    - name: all
      match:
        hosts: [multi-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: multi-auth
          enable: true
          config:
            auth_plugins:
              - basic-auth: {}
              - key-auth:
                  hide_credentials: true
---
apiVersion: apisix.apache.org/v2
kind: ApisixConsumer
metadata:
  name: multiuser
spec:
  authParameter:
    keyAuth:
      value:
        key: example-multi-auth-key
