# It removes `Content-Length`, `Content-Encoding`, `ETag` and `Last-Modified`. A plain body is streamed between the two texts and is never held.
#
# A body in `gzip`, `deflate` or `br` is first decompressed, within the bounds of [response-rewrite](response-rewrite.md)'s filters. One in another encoding is left alone. APISIX joins the text to the compressed bytes.
#
# With `body`, the text is sent at once, but the reply ends only when the backend's does.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: echo
spec:
  http:
    - name: all
      match:
        hosts: [echo.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: echo
          enable: true
          config:
            before_body: "<main>"
            after_body: "</main>"
            headers:
              Content-Type: text/html
