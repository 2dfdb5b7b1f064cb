# It chooses and changes replies as [gzip](gzip.md) does, for a client whose `Accept-Encoding` names `br` or `*`. With both plugins, Brotli wins.
#
# Differences from APISIX: replies with a status other than 200, 403 and 404 are left alone, and `vary` also marks replies to clients that do not accept Brotli.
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
