# Not in APISIX. It runs before redirects and authentication.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: header-blocklist
spec:
  http:
    - name: all
      match:
        hosts: [header-blocklist.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: header-blocklist
          enable: true
          config:
            rules:
              - header: User-Agent
                exact: [BadBot]
                patterns: ["(?i)crawler"]
