# The detector gets the request's head and the start of its body over T1K, SafeLine's protocol. The plugin is written to that protocol and tested against a stand-in, not against SafeLine itself.
#
# `X-APISIX-CHAITIN-WAF` is `yes` for a request that was checked, `no` if `match` left it out, `off`, `timeout`, `waf-err`, or `err` if there is no metadata. With no metadata, every request gets 500. With `block`, so does one on which the detector gives no verdict, or that finds 1,024 calls of its route waiting on its thread.
#
# The whole body is read first, unless `req_body_size` is 0. Over 64 MiB, it gets 413 with `block`, and is not shown to the detector with `monitor`.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: chaitin-waf
spec:
  http:
    - name: all
      match:
        hosts: [chaitin-waf.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: chaitin-waf
          enable: true
          config:
            mode: block
            match:
              - vars: [[uri, "~~", ^/api/]]
---
plugin_metadata:
  - id: chaitin-waf
    nodes:
      - host: detector.safeline.svc
        port: 8000
