# Each function gets `conf` and `ctx`. Before the backend is called, one that returns a status and a body answers the request. The code is sandboxed: [Lua](../lua.md) lists its API and its limits.
#
# APISIX runs a chunk when it checks it. Portico only compiles it, so a chunk that returns no function fails its requests with 500. A global rule that holds this plugin and cannot be built closes the gateway.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: serverless-post-function
spec:
  http:
    - name: all
      match:
        hosts: [serverless-post-function.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: serverless-post-function
          enable: true
          config:
            phase: header_filter
            functions:
              - |
                return function(conf, ctx)
                  ngx.header["X-Outcome"] = ngx.status < 400 and "good" or "bad"
                end
