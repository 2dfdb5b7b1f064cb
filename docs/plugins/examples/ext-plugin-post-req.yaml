# The runner's plugins may answer the request, or change its path, arguments, headers and body, and add headers to the reply. A method that the protocol has no number for, such as `PURGE`, gets 405, and a request with more than 2,048 arguments and headers 400.
#
# [Plugin runners](../plugin-directory.md#plugin-runners) says how the operator starts the runner, and what happens when it fails.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ext-plugin-post-req
spec:
  http:
    - name: all
      match:
        hosts: [ext-plugin-post-req.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ext-plugin-post-req
          enable: true
          config:
            conf:
              - name: say
                value: '{"body":"hello"}'
