# Portico streams request bodies. With this plugin, the backend is not called until the whole body has arrived, and it gets a `Content-Length` even if the client sent chunks. The body is read after the access checks. gRPC calls are never buffered. A route's copy of the plugin replaces a global rule's.
#
# | Bound | Past it |
# |---|---|
# | 64 KiB of a body in memory | The body goes to a nameless file in the temporary folder (`TMPDIR`) |
# | 1 GiB in one body | 413 |
# | 1 GiB or 1,024 files on a thread | 503 |
# | 60 s of silence from the client | 408 |
#
# Difference from APISIX: without the plugin, APISIX buffers and Portico streams.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: proxy-control
spec:
  http:
    - name: all
      match:
        hosts: [proxy-control.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: proxy-control
          enable: true
          config:
            request_buffering: true
