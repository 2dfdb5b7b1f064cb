# The functions run in order on a reply that is made before any backend is tried, such as a refusal or, in a global rule, the 404 for no route. The body is a table if the reply was made as JSON, and otherwise text or `nil`. The table of headers starts empty, and is set over the reply's own.
#
# They have the sandbox and limits of [serverless-pre-function](serverless-pre-function.md), and cannot wait. One that fails, or returns something that is no reply, is logged and changes nothing. One that returns no status keeps the status that it was given.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: exit-transformer
spec:
  http:
    - name: all
      match:
        hosts: [exit-transformer.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: exit-transformer
          enable: true
          config:
            functions:
              - |
                local status, body, headers = ...
                if status == 401 then
                  return 403, { error = body.message }, { ["Content-Type"] = "application/json" }
                end
                return status, body, headers
