# Some plugins have endpoints of their own, such as `/apisix/status`. No client reaches one unless a route exposes it
# with this plugin. The route's other plugins run as usual, so they can guard the endpoint. A method or a path that
# no plugin serves gets 404. The route's backend is never called. Under strict tenancy, only Portico's own namespace
# may expose an endpoint that shows the whole gateway, such as its metrics or its status.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: public-api
spec:
  http:
    - name: status
      match:
        hosts: [public-api.example.com]
        paths: [/status]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: public-api
          enable: true
          config:
            uri: /apisix/status
