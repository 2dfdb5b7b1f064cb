# Not in APISIX. A snippet's `proxy_hide_header` is translated into it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: nginx-hide-headers
spec:
  http:
    - name: all
      match:
        hosts: [nginx-hide-headers.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: nginx-hide-headers
          enable: true
          config:
            names: [X-Powered-By]
