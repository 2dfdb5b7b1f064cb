# Not in APISIX. An Ingress of the nginx dialect has it, unless `proxy-request-buffering` is off. It holds a body with no `Content-Length` up to 64 MiB, and one with a length up to 1 MiB. Longer ones stream, as do gRPC calls and upgrades. When the budget for bodies has no room, the body streams too, but one with no length gets 503 within its first MiB.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: request-buffering
spec:
  http:
    - name: all
      match:
        hosts: [request-buffering.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: request-buffering
          enable: true
