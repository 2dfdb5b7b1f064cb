# A request is copied once it has passed the access checks, with the method, headers and `Host` that plugins have given it. An HTTP copy has the path from before `proxy-rewrite`, and a gRPC copy the final one. The real request never waits: its body streams to the backend, and the copy goes when that body has ended. The mirror's certificate is not verified.
#
# A copy is dropped if its body is over 8 MiB, if the thread holds 64 MiB of bodies for mirrors or the [budget for bodies](../bounds.md#bodies-in-memory) has no room, if 256 copies of this configuration are in flight on the thread, or if the request ends before its body does. `portico_mirror_copies_total` counts copies as `sent`, `failed` or `dropped`. Copies get 1 s to finish when their configuration is replaced.
#
# Differences from APISIX: a streaming gRPC call is copied only when the client has finished sending, and a timeout bounds a whole stage, not the silence in it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: proxy-mirror
spec:
  http:
    - name: all
      match:
        hosts: [proxy-mirror.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: proxy-mirror
          enable: true
          config:
            host: http://shadow.default.svc:8080
            sample_ratio: 0.1
