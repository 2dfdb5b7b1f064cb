# Not in APISIX. The service gets the client's headers and no body, with `X-Original-URL`, `X-Original-Method` and `X-Auth-Request-Redirect`. 2xx admits the request, 401 and 403 go to the client without their bodies, and anything else, no answer or a body over 1 MiB gives 500. A request whose variables would put a dot segment in the URL gets 400. The service's cookies go to the client. Each thread keeps up to 1 MiB of answers for a route, and none that sets a cookie. `$escaped_request_uri` is the request's target, escaped for a query.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: external-auth
spec:
  http:
    - name: all
      match:
        hosts: [external-auth.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: external-auth
          enable: true
          config:
            url: http://auth.example.com/verify
            signin_url: https://auth.example.com/start
            upstream_headers: [X-User]
