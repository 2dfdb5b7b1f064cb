# The action is invoked with the request's body as its parameters, and the route's backend is not called. A result with `statusCode`, `headers` or `body` sets those parts of the reply, and any other is sent as it is. A failed call, a result that is not JSON and a `statusCode` outside 200 to 599 give 503. A body over `max_req_body_size` gives 413. A result may be 16 MiB long.
#
# Unlike in APISIX, `timeout` covers the whole call. The plugin is tested against a recording server, not against OpenWhisk.
apiVersion: v1
kind: Secret
metadata:
  name: openwhisk
stringData:
  service_token: user:replace-me
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: openwhisk
spec:
  http:
    - name: all
      match:
        hosts: [openwhisk.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: openwhisk
          enable: true
          secretRef: openwhisk
          config:
            api_host: https://openwhisk.example.com
            namespace: guest
            action: hello
