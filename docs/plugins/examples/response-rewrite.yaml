# It applies to replies from other plugins and from the gateway as well as the backend's. Header values may hold variables, and a header whose value comes out empty is not sent.
#
# `body` and `filters` remove `Content-Length`, `Content-Encoding`, `ETag` and `Last-Modified`. `filters` hold the whole body, decompress `gzip`, `deflate` or `br`, and send the result uncompressed. Add [gzip](gzip.md) to compress it again.
#
# | Bound on `filters` | Past it |
# |---|---|
# | `max_resp_body_size`, at most 64 MiB | The body is cut off, as in APISIX. A compressed one gives 502, as a damaged one does |
# | 64 MiB once decompressed | 502 |
# | The [budget for bodies](../bounds.md#bodies-in-memory), which counts the decompressed copy too | 503 |
# | The [bounds on regexes](../bounds.md#regexes-and-variables) | 500 |
#
# Differences from APISIX:
#
# - A reply in another encoding passes `filters` untouched, with its headers, and a warning is logged.
# - The new `body` is sent at once, but the reply ends only when the backend's does.
# - The regex option `d` is refused.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: response-rewrite
spec:
  http:
    - name: all
      match:
        hosts: [response-rewrite.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: response-rewrite
          enable: true
          config:
            vars: [[status, "==", 200]]
            headers:
              set:
                X-Served-For: $host
              remove: [X-Powered-By]
            filters:
              - regex: 'http://demo\.internal'
                replace: https://response-rewrite.example.com
                scope: global
