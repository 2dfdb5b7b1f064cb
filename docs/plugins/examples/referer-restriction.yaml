# A refusal has status 403. Only the host is compared, without its port. `*.example.com` covers any depth, and not `example.com` itself.
#
# Unlike in APISIX, the URL is read as a browser reads it: case, a final dot and a user name before the host make no difference.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: referer-restriction
spec:
  http:
    - name: all
      match:
        hosts: [referer-restriction.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: referer-restriction
          enable: true
          config:
            whitelist: [example.com, "*.example.com"]
            bypass_missing: true
