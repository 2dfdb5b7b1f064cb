# Each function gets `conf` and `ctx`. Before the backend is called, one that returns a status and a body answers the request. The code is sandboxed: [Lua](../lua.md) lists its API and its limits.
#
# APISIX runs a chunk when it checks it. Portico only compiles it, so a chunk that returns no function fails its requests with 500. A global rule that holds this plugin and cannot be built closes the gateway.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: serverless-pre-function
spec:
  http:
    - name: all
      match:
        hosts: [serverless-pre-function.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: serverless-pre-function
          enable: true
          config:
            phase: rewrite
            functions:
              - |
                return function(conf, ctx)
                  ngx.req.set_header("X-Language", ctx.var.arg_lang or "en")
                end
