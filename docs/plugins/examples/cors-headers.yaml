# Not in APISIX. Unlike `cors`, it allows credentials beside `*`, and passes on an `OPTIONS` from an origin that is not listed. It enforces nothing.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: cors-headers
spec:
  http:
    - name: all
      match:
        hosts: [cors-headers.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: cors-headers
          enable: true
          config:
            origins: ["https://*.example.com"]
            methods: GET, POST
