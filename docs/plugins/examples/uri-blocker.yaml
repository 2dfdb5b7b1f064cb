# The path is decoded and normalised first, so `/%61dmin` and `/x/../admin` both match `^/admin`. The query is matched as it was sent, with its escapes. A match that passes the [bounds on regexes](../bounds.md#regexes-and-variables) ends the request with 500.
#
# As in APISIX, an empty `block_rules` refuses every request. Portico warns of it.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: uri-blocker
spec:
  http:
    - name: all
      match:
        hosts: [uri-blocker.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: uri-blocker
          enable: true
          config:
            block_rules: ['^/\.git/', '\.bak$']
            case_insensitive: true
            rejected_code: 404
