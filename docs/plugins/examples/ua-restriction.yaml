# A refusal has status 403. The regexes are not anchored, and mind case unless they start with `(?i)`.
#
# A request with several `User-Agent` headers is listed if any one of them matches. APISIX reads a `denylist` the other way round for such a request.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: ua-restriction
spec:
  http:
    - name: all
      match:
        hosts: [ua-restriction.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: ua-restriction
          enable: true
          config:
            denylist: ["(?i)crawler", "^curl/"]
            bypass_missing: true
