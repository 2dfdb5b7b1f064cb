# The service gets `X-Forwarded-Proto`, `-Method`, `-Host`, `-Uri` and `-For`. A status below 300 admits the request. Any other reply goes to the client with its status and body. A reply may be 1 MiB long, and 4,096 calls to one service may wait on each thread. Past either bound, the call has failed.
#
# A client's own copy of a header in `upstream_headers` never reaches the backend, also when it is spelt with underscores. Unlike in APISIX, that holds when `allow_degradation` lets a request pass. `timeout` covers the whole call, not each step of it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: forward-auth
spec:
  http:
    - name: all
      match:
        hosts: [forward-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: forward-auth
          enable: true
          config:
            uri: http://auth.default.svc/verify
            request_headers: [Authorization]
            upstream_headers: [X-User-ID]
            client_headers: [Location]
