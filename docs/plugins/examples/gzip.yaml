# A reply is compressed if the client's `Accept-Encoding` names `gzip`, its status is 200, 403 or 404, and it is not compressed already. gRPC never is. It loses `Content-Length` and `Accept-Ranges`, its `ETag` becomes weak, and `Last-Modified` stays.
#
# Compression follows every other plugin's changes, whatever their priority. It holds one piece of the body at a time and goes at the client's pace. An event stream, or any reply of unknown length, is flushed after each piece.
#
# Differences from APISIX: `types` and `min_length` are tested on the reply as other plugins leave it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: gzip
spec:
  http:
    - name: all
      match:
        hosts: [gzip.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: gzip
          enable: true
          config:
            types: [text/html, application/json]
            min_length: 1024
            comp_level: 4
            vary: true
