# It chooses and changes replies as [gzip](gzip.md) does, for a client whose `Accept-Encoding` names `br`. With both plugins, Brotli wins.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: brotli
spec:
  http:
    - name: all
      match:
        hosts: [brotli.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: brotli
          enable: true
          config:
            types: [text/html, application/json]
            comp_level: 4
