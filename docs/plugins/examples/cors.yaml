# Every `OPTIONS` request gets 200 from the plugin, before authentication, and never reaches the backend. A reply to an allowed origin gets the `Access-Control-*` headers in place of the backend's. A reply to any other origin is sent as it is, and the browser withholds it from the page.
#
# An origin is allowed if a list named in `allow_origins_by_metadata` holds it. If none does, `allow_origins_by_regex` decides, or else `allow_origins`, whose `*` does not count beside named lists. Regexes are not anchored, so write `^` and `$`. `**` with `allow_credential` lets any site act as the signed-in user.
#
# Differences from APISIX:
#
# - `Vary: Origin` is also sent when regexes or named lists decide and `allow_origins` is left at `*`.
# - Regexes also apply beside named lists when `allow_origins` is left at `*`.
# - A reply from a plugin that ran before this one gets the headers for its origin too.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: cors
spec:
  http:
    - name: all
      match:
        hosts: [cors.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: cors
          enable: true
          config:
            allow_origins: https://app.example.com,https://admin.example.com
            allow_methods: GET,POST,DELETE
            allow_headers: Authorization,Content-Type
            allow_credential: true
            max_age: 600
