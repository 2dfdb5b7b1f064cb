# Not in APISIX. Both schemes go to the same port of the backend.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: same-scheme
spec:
  http:
    - name: all
      match:
        hosts: [same-scheme.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: same-scheme
          enable: true
