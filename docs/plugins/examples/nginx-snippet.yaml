# Not in APISIX. An Ingress gets it from [its snippets](../nginx-snippets.md), and the form of its fields may change between releases. This route has what `add_header X-Path $uri;` is translated into.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: nginx-snippet
spec:
  http:
    - name: all
      match:
        hosts: [nginx-snippet.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: nginx-snippet
          enable: true
          config:
            variables: []
            maps: []
            http: {}
            server: { steps: [], settings: {} }
            locations:
              - match: prefix
                path: /
                proxies: true
                steps: []
                settings: { add_headers: [{ name: X-Path, value: $uri }] }
            proxy_headers: []
            auth_headers: []
