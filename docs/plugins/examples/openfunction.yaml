# The function gets the request's method, headers, query and body, and its reply goes to the client. The route's backend is not called. A failed call gives 503. A body over `max_req_body_size` gives 400. A reply may be 16 MiB long, and 4,096 calls to one host may wait on each thread.
#
# `service_token` replaces the client's `Authorization`.
#
# Unlike in APISIX, a query in `function_uri` is kept, ahead of the client's; `timeout` covers the whole call; and the function gets `X-Forwarded-For` and `X-Real-IP` as a backend would. The plugin is tested against a recording server, not against OpenFunction.
apiVersion: v1
kind: Secret
metadata:
  name: openfunction
stringData:
  authorization.service_token: user:replace-me
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: openfunction
spec:
  http:
    - name: all
      match:
        hosts: [openfunction.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: openfunction
          enable: true
          secretRef: openfunction
          config:
            function_uri: http://orders.default.svc/
