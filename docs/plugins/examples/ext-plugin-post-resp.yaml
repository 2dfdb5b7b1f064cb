# The runner's plugins may change the reply's status, headers and body. If they set any header, their list replaces the backend's. The body is streamed unless they ask for it. `proxy-cache` stores nothing on such a route. With `ai-proxy` or `ai-proxy-multi`, the route answers 500, because the runner cannot see a model's reply.
#
# [Plugin runners](../plugin-directory.md#plugin-runners) says how the operator starts the runner, and what happens when it fails.
#
# Differences from APISIX:
#
# - The backend is called as on any route, with the upstream's retries, timeouts, TLS and Host.
# - If the runner sets no header, all of the backend's stay. APISIX drops `Content-Type`, `Location` and a few more.
# - If the runner fails, the 503 does not carry the backend's body.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ext-plugin-post-resp
spec:
  http:
    - name: all
      match:
        hosts: [ext-plugin-post-resp.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ext-plugin-post-resp
          enable: true
          config:
            conf:
              - name: say
                value: '{"body":"hello"}'
