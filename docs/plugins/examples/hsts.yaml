# Not in APISIX. A trusted proxy's `X-Forwarded-Proto: https` counts as HTTPS.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: hsts
spec:
  http:
    - name: all
      match:
        hosts: [hsts.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: hsts
          enable: true
          config:
            max_age: 86400
