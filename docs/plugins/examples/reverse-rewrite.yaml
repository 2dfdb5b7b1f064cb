# Not in APISIX. Only the backend's replies are changed.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: reverse-rewrite
spec:
  http:
    - name: all
      match:
        hosts: [reverse-rewrite.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: reverse-rewrite
          enable: true
          config:
            location: { from: "http://demo.internal/", to: "https://$host/" }
            cookie_path: { from: /app/, to: / }
